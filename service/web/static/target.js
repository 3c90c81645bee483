// The form of targets and assumptions, and the request that it makes.

import { byId, option } from "./dom.js";
import { capitalised, count } from "./format.js";
import { filled } from "./forms.js";

const form = byId("target");
const LIMITS = ["min_service_level", "max_abandon_probability", "max_mean_wait_served", "max_wait_probability", "max_occupancy"];

// Each is [field, the value suggested for it, where that came from].
let sources = [];

/** Says where the suggested figures came from, for as long as the form holds them. */
export function showSources() {
  const standing = sources.filter(([field, value]) => value && field.value === value);
  byId("assumptions-source").textContent = standing.map(([, , text]) => text).join(" ");
}

/** Fills in what the report and its fit say. The plan then uses the figures as they are shown. */
export function suggest(report, fit, period) {
  const { request, totals, weekdays } = report;
  const fitted = fit?.backtest && !fit.warnings.some(({ code }) => code === "poor_fit");
  const patience = fitted ? fit.mean_patience : request.mean_patience;
  const fields = form.elements;
  fields.mean_patience.value = patience ? +patience.toPrecision(4) : "";
  fields.availability.value = fitted ? (fit.availability * 100).toFixed(1) : "";
  fields.demand_cv.value = request.demand_cv ? (request.demand_cv * 100).toFixed(1) : "";
  fields.staffing_interval.min = fields.staffing_interval.step = request.interval / 60;
  fields.mean_service_time.placeholder = request.mean_service_time ? `Report’s: ${count(totals.mean_service_time)}` : "Needed";
  sources = [
    [fields.mean_patience, `Patience is ${fitted ? "fitted to" : "estimated from"} your report.`],
    [fields.availability, "Availability is fitted to your report."],
    [fields.demand_cv, `The plan allows for days that vary by ${fields.demand_cv.value}%.`],
  ].map(([field, text]) => [field, field.value, text]);
  showSources();

  const days = weekdays.map(({ weekday }) => option(weekday, `A typical ${capitalised(weekday)}`));
  byId("period").replaceChildren(option("whole", "The whole period"), option("typical_day", "A typical day"), ...days);
  byId("period").value = period ?? "whole";
  byId("period-field").hidden = !weekdays.length;
  form.hidden = false;
}

/** The day, which a plan and an edited plan share, and what only a plan needs. */
export function requests(report) {
  const { demand_cv, mean_service_time, mean_patience, target_wait, initial_state, ...rest } = filled(form);
  const day = {
    ...report.request,
    mean_service_time: mean_service_time ?? report.request.mean_service_time,
    demand_cv: (demand_cv ?? 0) / 100,
    mean_patience,
    target_wait,
    initial_state,
  };
  const entries = Object.entries(rest);
  const target = Object.fromEntries(entries.filter(([name]) => LIMITS.includes(name)));
  const others = Object.fromEntries(entries.filter(([name]) => !LIMITS.includes(name)));
  return { day, plan: { ...day, ...others, target, compare: true } };
}

/** A limit or a share in a request, as a number. */
export const amount = (written) => (typeof written === "string" ? parseFloat(written) / 100 : written);

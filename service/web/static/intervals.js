// The table of intervals, in which a planner can change the agents.

import { byId, element, option, row, table } from "./dom.js";
import { count, decimal, moment, percent, seconds } from "./format.js";

const PAGE = 96;

/**
 * Builds the table for a plan. `onEdit(index, agents)` hears of each change.
 * `fill(answer, misses)` renews the figures and leaves the inputs alone; `restore()` resets those to `servers`.
 */
export function intervalTable(plan, servers, had, onEdit) {
  const label = (index) => moment(plan.intervals[index].start);
  const headings = [
    "Start", "Calls", "Offered load", ...(had ? ["You had"] : []), "Agents on calls", "To schedule",
    "Service level", "ASA", "Abandoned", "Occupancy", "Target",
  ];
  let rows, latest;

  function input(index) {
    const field = element("input", { type: "number", min: 0, max: 1e7, required: true, value: servers[index] });
    field.ariaLabel = `Agents at ${label(index)}`;
    field.onchange = () => field.reportValidity() && onEdit(index, field.valueAsNumber);
    field.onblur = () => (field.value = servers[index]);
    return field;
  }

  function showPage() {
    const first = +byId("page").value;
    const entries = plan.intervals.slice(first, first + PAGE).map((interval, offset) => {
      const index = first + offset;
      const fixed = [label(index), count(interval.arrivals), decimal(interval.offered_load), ...(had ? [decimal(had[index])] : [])];
      return [index, row([...fixed, input(index), ...Array(6).fill("")])];
    });
    rows = new Map(entries);
    byId("intervals").replaceChildren(table("The plan by interval", headings, [...rows.values()]));
    if (latest) fill(...latest);
  }

  function fill(answer, misses) {
    latest = [answer, misses];
    for (const [index, line] of rows) {
      const interval = answer.intervals[index];
      const texts = [
        count(interval.scheduled_servers), percent(interval.service_level), seconds(interval.mean_wait_served),
        percent(interval.abandon_probability), percent(interval.occupancy), misses.has(index) ? "Missed" : "Met",
      ];
      [...line.cells].slice(-texts.length).forEach((cell, place) => (cell.textContent = texts[place]));
      line.classList.toggle("missed", misses.has(index));
      line.querySelector("input").classList.toggle("edited", interval.servers !== plan.intervals[index].servers);
    }
  }

  function restore() {
    for (const [index, line] of rows) line.querySelector("input").value = servers[index];
  }

  const firsts = [...plan.intervals.keys()].filter((index) => index % PAGE === 0);
  byId("page").replaceChildren(...firsts.map((first) => option(first, `From ${label(first)}`)));
  byId("page").onchange = showPage;
  byId("page-field").hidden = firsts.length === 1;
  showPage();
  return { fill, restore };
}

// One piece of work at a time, with a progress bar and a way to cancel it.

import { Refusal } from "./api.js";
import { byId } from "./dom.js";

let current;

export const cancel = () => current?.abort();

/** Runs `steps(task)` in place of earlier work, and gives a refusal's problem to `refused`. */
export async function work(label, steps, refused) {
  cancel();
  const controller = (current = new AbortController());
  const [bar, text, meter] = [byId("activity"), byId("activity-label"), document.querySelector("progress")];
  const onProgress = (job) => {
    if (controller.signal.aborted) return;
    text.textContent = job.status === "queued" ? "Waiting for a worker" : label;
    meter.value = job.progress;
  };
  text.textContent = label;
  meter.removeAttribute("value");
  bar.hidden = false;
  try {
    await steps({ signal: controller.signal, onProgress });
  } catch (error) {
    if (controller.signal.aborted) return;
    if (!(error instanceof Refusal)) throw error;
    refused(error.problem);
  } finally {
    if (current === controller) bar.hidden = true;
  }
}

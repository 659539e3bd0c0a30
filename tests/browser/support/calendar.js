// Moves the date for the real binary, which has no way of its own to do that: libfaketime shifts
// what the system tells it. Timers, and the clocks of the browser and the proxy, stay as they are.

import { rename, writeFile } from "node:fs/promises";
import path from "node:path";
import { run } from "./processes.js";

export class Calendar {
  #file;

  /** Give its `env` to `startLanyard`. The server and its commands then live at `time`. */
  static async startAt(time, folder) {
    const calendar = new Calendar();
    calendar.#file = path.join(folder, "clock-offset");
    // The wrapper knows where this system keeps the library.
    const library = await run("faketime", ["-m", "-f", "+0", "printenv", "LD_PRELOAD"]);
    calendar.env = {
      LD_PRELOAD: library.trim(),
      FAKETIME_TIMESTAMP_FILE: calendar.#file,
      FAKETIME_NO_CACHE: "1",
      FAKETIME_DONT_FAKE_MONOTONIC: "1",
    };
    await calendar.turnTo(time);
    return calendar;
  }

  /** Takes effect at once, with no restart. The clock runs on from there. */
  async turnTo(time) {
    const seconds = Math.ceil((Date.parse(time) - Date.now()) / 1000);
    // Renamed into place, so that the server never reads half a file.
    await writeFile(`${this.#file}.next`, `${seconds < 0 ? "" : "+"}${seconds}\n`);
    await rename(`${this.#file}.next`, this.#file);
  }
}

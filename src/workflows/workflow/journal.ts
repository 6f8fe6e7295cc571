import { decodeValue } from "../../data/value_reader.ts";
import { AnswerLog, type Answers } from "../../engine/job/answers.ts";
import { ShardlineError } from "../../platform/errors.ts";

/** Each question with its answer. The answer is absent if computing it failed. */
export type JournalEntries = [question: string, answer?: unknown][];

/** The answers that a component's function received on the driver, which workers replay. */
export class ComponentAnswers extends AnswerLog {
  /** Waits for all answers except those for which `leave` is true. */
  async entries(leave: (question: string) => boolean): Promise<JournalEntries> {
    const entries: JournalEntries = [];
    // An answer may trigger another question. Iterating the live map includes those too.
    for (const [question, answer] of this.answers) {
      if (leave(question)) continue;
      entries.push(await answer.then((bytes) => [question, decodeValue(bytes)], () => [question]));
    }
    return entries.sort(([a], [b]) => a < b ? -1 : 1);
  }
}

export function replayOf(entries: JournalEntries): Answers {
  const known = new Map(entries.map((entry) => [entry[0], entry]));
  return {
    ask<T>(question: string): Promise<T> {
      const entry = known.get(question);
      if (entry?.length === 2) return Promise.resolve(entry[1] as T);
      const reason = entry
        ? "it failed on the driver"
        : "it was not called on the driver. Call it in the component's function itself, not inside a step";
      return Promise.reject(new ShardlineError(`Cannot answer ${question}: ${reason}`));
    },
  };
}

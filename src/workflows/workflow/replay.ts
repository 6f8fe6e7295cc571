// Rebuilds one job of a component on a worker. No function is ever serialised, so the worker runs
// the component's function itself, with the driver's answers, until the function requests that job.

import type { Graph } from "../../engine/driver/program.ts";
import { runUserCode } from "../../engine/driver/user_code.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import { createDownloads } from "../../sources/download/downloads.ts";
import { contextOf, type UserProgram } from "../../sources/user_program.ts";
import { type AnyDefinition, internalsOf, outputTypeOf, OWN_KINDS } from "./component.ts";
import { importWorkflow } from "./define.ts";
import { jobMethods } from "./jobs.ts";
import { replayOf } from "./journal.ts";
import { resolveParams } from "./params.ts";
import { type ComponentRecipe, type ComponentState, jobQuestion, STATE } from "./recipe.ts";

type Prepare = (state: ComponentState) => [AnyDefinition, Record<string, unknown>];

async function findComponent({ component: name, kind, path }: ComponentRecipe): Promise<Prepare> {
  if (path === undefined) {
    await import("../own_kinds.ts");
    const definition = OWN_KINDS.get(kind)!;
    return ({ inputs, params }) => {
      const artifacts = Object.entries(definition.inputs ?? {})
        .map(([input, Type]) => [input, new Type(inputs[input]!)]);
      return [definition, { ...params, ...Object.fromEntries(artifacts) }];
    };
  }
  const component = (await importWorkflow(path)).components.find((one) => one.name === name);
  if (!component) throw differs(`found no component ${quote(name)} in the workflow`);
  const { definition, params } = internalsOf(component);
  return ({ inputs }) => [
    definition,
    resolveParams(params, (input) => {
      if (Object.hasOwn(inputs, input.name)) return new (outputTypeOf(input))(inputs[input.name]!);
      throw differs(`found that ${quote(name)} takes ${quote(input.name)}`);
    }),
  ];
}

function differs(finding: string): ShardlineError {
  return new ShardlineError(
    `A worker ${finding}, unlike the driver. Nothing may depend on time, randomness or the machine, ` +
      "unless it is in once(name, fn)",
  );
}

export async function loadComponentJob(recipe: ComponentRecipe): Promise<UserProgram> {
  const { component: name, path, folder } = recipe;
  const prepare = await findComponent(recipe);
  return {
    name,
    recipe,
    path,
    folder,
    async describe({ once }) {
      const state = await once(STATE, (): ComponentState => {
        throw new Error("Only the driver answers");
      });
      const [definition, params] = prepare(state);
      const { output, manualDir } = state;
      const answers = replayOf(state.journal);
      const context = contextOf(folder, answers, createDownloads(answers, manualDir, () => {}));
      const found = Promise.withResolvers<Graph>();
      let calls = 0;
      const jobs = jobMethods((make) => {
        const number = calls++;
        if (number < recipe.job) return answers.ask(jobQuestion(number), () => undefined);
        if (number === recipe.job) {
          found.resolve(
            Promise.try(make, { name, output, number, context }).then(({ graph }) => graph),
          );
        }
        // Suspend the function forever, so that none of its `catch` and `finally` blocks runs.
        return new Promise(() => {});
      });
      const [nothing, written] = [(): void => {}, (): Promise<void> => Promise.resolve()];
      const ran = runUserCode(`A worker cannot run ${quote(name)}`, () =>
        definition.run(params, {
          ...context,
          ...jobs,
          output,
          writeFile: written,
          writeJson: written,
          say: nothing,
          warn: nothing,
          failRun: nothing,
        }));
      ran.then(
        () => found.reject(differs(`never reached job ${recipe.job + 1} of ${quote(name)}`)),
        found.reject,
      );
      return found.promise;
    },
  };
}

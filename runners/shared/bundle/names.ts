// To keep a function's name, esbuild redefines its `name` property each time the function is
// created. For a nested function, that costs half a microsecond per call of the outer one. This
// rewrites such functions as `{ name: fn }.name`, so that the language names them for free.

const CALL = "/* @__PURE__ */ __name(";
const HEAD = /^( +)(?:(?:const|let|var) [\w$]+ =|[\w$]+:) (?=\/\* @__PURE__ \*\/ __name\()/;
const TAIL = /, "(?!__proto__)([a-z_$][\w$]*)"\)([;,]?)$/i;
const SAME_NAME = /^ +__name\(([\w$]+), "\1"\);$/;

/** Relies on the bundler's indentation, and leaves alone what it does not recognise. */
export function nameCheaply(code: string): string {
  const lines = code.split("\n");
  for (let first = 0; first < lines.length; first++) {
    if (SAME_NAME.test(lines[first]!)) lines[first] = "";
    const [head, indent] = HEAD.exec(lines[first]!) ?? [];
    if (!head) continue;
    const continues = (line = ""): boolean => line.startsWith(`${indent} `) || /[{[(]$/.test(line);
    let last = first;
    while (continues(lines[last])) last++;
    const [, name, end] = TAIL.exec(lines[last] ?? "") ?? [];
    // In a list of variables, the closing text belongs to another function.
    const isList = /"\), .* = /.test(lines[first]! + (last > first ? lines[last] : "")) ||
      lines.slice(first + 1, last).some((line) => !line.startsWith(`${indent} `));
    if (!name || isList || !lines[last]!.startsWith(indent!)) continue;
    // If the line ends inside a template literal, it is not really the function's last line.
    if (lines.slice(first, last + 1).join().split("`").length % 2 === 0) continue;
    lines[last] = lines[last]!.replace(TAIL, () => ` }.${name}${end}`);
    lines[first] = lines[first]!.replace(CALL, () => `{ ${name}:`.padEnd(CALL.length));
  }
  return lines.join("\n");
}

// To keep a function's name, the bundler redefines the property each time the function is made. For
// one inside another, that is half a microsecond a call. So the language is made to name it instead.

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
    const goesOn = (line = ""): boolean => line.startsWith(`${indent} `) || /[{[(]$/.test(line);
    let last = first;
    while (goesOn(lines[last])) last++;
    const [, name, end] = TAIL.exec(lines[last] ?? "") ?? [];
    // In a list of variables, the end belongs to another function.
    const isList = /"\), .* = /.test(lines[first]! + (last > first ? lines[last] : "")) ||
      lines.slice(first + 1, last).some((line) => !line.startsWith(`${indent} `));
    if (!name || isList || !lines[last]!.startsWith(indent!)) continue;
    // A line that ends inside a template has only seemed to be the last.
    if (lines.slice(first, last + 1).join().split("`").length % 2 === 0) continue;
    lines[last] = lines[last]!.replace(TAIL, () => ` }.${name}${end}`);
    lines[first] = lines[first]!.replace(CALL, () => `{ ${name}:`.padEnd(CALL.length));
  }
  return lines.join("\n");
}

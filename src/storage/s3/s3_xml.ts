import { SaxesParser } from "saxes";
import { malformedResponse } from "../cloud/responses.ts";

export interface XmlElement {
  name: string;
  text: string;
  children: XmlElement[];
}

/** The root of a document, or `undefined` if the text is not XML. */
export function parseXml(text: string): XmlElement | undefined {
  const open: XmlElement[] = [{ name: "", text: "", children: [] }];
  const parser = new SaxesParser();
  parser.on("opentag", ({ name }) => {
    const element = { name, text: "", children: [] };
    open.at(-1)!.children.push(element);
    open.push(element);
  });
  parser.on("text", (piece) => open.at(-1)!.text += piece);
  parser.on("cdata", (piece) => open.at(-1)!.text += piece);
  parser.on("closetag", () => open.pop());
  try {
    // S3 sends spaces to keep the connection open while it works.
    parser.write(text.trimStart()).close();
  } catch {
    return undefined;
  }
  return open[0]!.children[0];
}

export function textIn(element: XmlElement | undefined, name: string): string | undefined {
  return element?.children.find((child) => child.name === name)?.text;
}

export function requiredIn(element: XmlElement | undefined, name: string): string {
  const text = textIn(element, name);
  if (text) return text;
  throw malformedResponse();
}

export function tag(name: string, text: string): string {
  return `<${name}>${text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</${name}>`;
}

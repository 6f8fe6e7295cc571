import { characterEntitiesHtml4 as NAMED } from "character-entities-html4";

const ENTITY = /&(?:#(\d{1,12})|#x([\da-f]{1,12})|([a-z\d]{2,8}));/gi;

/** Decodes HTML 4's named entities and numeric ones. An invalid entity is left unchanged. */
export function decodeEntities(text: string): string {
  if (!text.includes("&")) return text;
  return text.replace(ENTITY, (entity, decimal?: string, hex?: string, name?: string) => {
    if (name) return Object.hasOwn(NAMED, name) ? NAMED[name]! : entity;
    const code = decimal ? Number(decimal) : parseInt(hex!, 16);
    const isCharacter = code > 0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
    return isCharacter ? String.fromCodePoint(code) : entity;
  });
}

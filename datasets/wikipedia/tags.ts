// How HTML tags and MediaWiki's own are treated. Any other tag shows its contents.

const setOf = (names: string): ReadonlySet<string> => new Set(names.split(" "));

const HIDDEN_SOURCE =
  "categorytree gallery graph imagemap inputbox math ref score section templatedata timeline";

/** Their contents are dropped. */
export const HIDDEN = setOf(`${HIDDEN_SOURCE} table`);

/** They end at their first closing tag, and no markup counts inside them. */
export const OPAQUE = setOf(`${HIDDEN_SOURCE} ce chem hiero nowiki pre source syntaxhighlight`);

/** They never have contents. */
export const VOID = setOf("br hr img link meta wbr");

/** They need no closing tag. */
export const SELF_ENDING = setOf("dd dt li td th tr");

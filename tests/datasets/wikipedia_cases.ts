import { execFileSync } from "node:child_process";

/**
 * Each case has a title, the markup and its text. The interop suite expects the same texts from
 * TFDS.
 */
export const AS_TFDS = [
  ["templates go, however nested", "a{{b|c={{d|{{e}}}}|[[f|g]]\n|}}h", "ah"],
  ["magic words in braces go, and switches stay", "{{PAGENAME}}{{#if:a|b}}__TOC__", "__TOC__"],
  ["a parameter shows its default", "{{{a}}}{{{b|c}}} {{{d}} {{e}}}", "c { }"],
  ["braces without a name are text", "{{}} {{a[b}} {{a\nb}} {a}", "{{}} {{a[b}} {{a\nb}} {a}"],
  ["a link shows its label or its target", "[[a]]s [[b|c]] [[d|e|f]] [[g|{{h|i}}j]]", "as c e|f j"],
  ["files go with their captions", "a[[File:b|thumb|c [[d|e]] [http://f g]]][[image:h]]i", "ai"],
  ["categories and links to files stay", "[[Category:A]] [[:File:b|c]]", "Category:A c"],
  ["a link's target has one line", "[[a\nb]] [[c|d\ne]]", "[[a\nb]] d\ne"],
  [
    "an external link shows its label",
    "[http://a.b c d][//e][mailto:f g] http://h",
    "c dg http://h",
  ],
  ["an address may hold a template", "[http://a/{{b|c d}}/e f]", "f"],
  ["other brackets are text", "[sic] [a://b c] [http://d e\nf]", "[sic] [a://b c] [http://d e\nf]"],
  ["references go", 'a<ref>b {{c}}</ref><ref name="d" />e<ref name=f>g</ref >h', "aeh"],
  ["tables go, however nested", "a\n{|\n|{{b\n|}}\n{|\n|c\n|}\n|d\n |}\ne", "a\n\ne"],
  ["HTML tables go", "a<table><tr><td>b<td>c</table>d", "ad"],
  ["tags leave their contents", '<b>a</B><br>b<span id="c">\nd\n</span></br><td>e', "abde"],
  ["formulas and galleries go", "a<math>{{b</math><gallery>\nc\n</gallery>d}}", "ad}}"],
  ["nowiki and pre keep markup", "<nowiki>[[a]]&lt;</nowiki><pre>''b''</pre>", "[[a]]<''b''"],
  ["what is never closed is text", "a < b <c> {{d [[e <!-- f", "a < b <c> {{d [[e <!-- f"],
  ["comments go", "a<!-- {{b\n== c == -->d", "ad"],
  ["entities are decoded once", "&amp;lt; &eacute;&#233;&#xE9;&#x1F600;", "&lt; ééé😀"],
  ["unknown entities are text", "&foo; &#0; &#1114112; &amp", "&foo; &#0; &#1114112; &amp"],
  ["bold and italics go", "''a'' '''b''' '''''c''''' ''''d'''' e's", "a b c 'd' e's"],
  ["a possessive keeps its apostrophe", "''Emma'''s end", "Emma's end"],
  ["a heading starts a section", "a\n== B ==\nc\n\n\n\nd\n===[[E]]==\n", "a\n\nB \nc\n\nd\n\n=E"],
  ["an empty lead is a section", "{{a}}\n==B==<!-- c=d -->", "\n\nB"],
  ["a heading in a tag starts none", "<div>a\n==B==\nc</div>", "a\nB\nc"],
  ["equals signs elsewhere are text", "a == b ==\n== c", "a == b ==\n== c"],
  ["list marks and rules go", "a\n* b\n#: c\n; d : e: f\n----\ng", "a\n b\n c\n d  e: f\n\ng"],
  ["space is trimmed as in Python", "&nbsp;\u0085a\ufeff\n", "a\ufeff"],
];

/** Faulty markup, where TFDS leaves marks or references in the text. */
export const UNLIKE_TFDS = [
  ["italics that are left open go", "a ''b", "a b"],
  ["open italics do not undo a reference", "a<ref>''b</ref> ''c''", "a c"],
  ["open italics do not undo a template", "a{{b|''c}} ''d''", "a d"],
  ["a reference goes in any case", "a<REF>b</ref>", "a"],
  ["half of a surrogate pair is no character", "&#xD800;", "&#xD800;"],
];

const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

export function page(id, title, markup, { ns = 0, extra = "" } = {}) {
  return `  <page>
    <title>${escaped(title)}</title><ns>${ns}</ns><id>${id}</id>${extra}
    <revision><id>7</id><timestamp>2020-01-01T00:00:00Z</timestamp>
      <contributor><username>Ann</username><id>8</id></contributor>
      <text xml:space="preserve">${escaped(markup)}</text></revision>
  </page>\n`;
}

export function exported(...pages) {
  return `<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.10/">
  <siteinfo><sitename>Wikipedia</sitename></siteinfo>\n${pages.join("")}</mediawiki>\n`;
}

export const bzip2 = (input) => execFileSync("bzip2", { input });

/** Pages that give no example, in TFDS or here. */
export const DROPPED = [
  page(9001, "Talk:A", "words", { ns: 1 }),
  page(9002, "Moved", "#REDIRECT [[A]]", { extra: '<redirect title="A" />' }),
  page(9003, "Moved too", "#redirect [[A]]"),
  page(9004, "Blank", ""),
  page(9005, "Only a template", "{{a}}\n"),
  "<page><title>No revision</title><ns>0</ns><id>9006</id></page>\n",
];

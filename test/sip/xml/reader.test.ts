import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { readXml, type XmlOptions } from "../../../sip/xml/index.ts";
import { bytes, valueOf } from "../documents/bodies.ts";

const root = (text: string) => valueOf(readXml(bytes(text)));

function causeOf(body: string | Uint8Array, options?: XmlOptions) {
  const result = readXml(typeof body === "string" ? bytes(body) : body, options);
  return result.ok ? "accepted" : result.cause;
}

describe("content", () => {
  test("prefixes resolve to the nearest declaration", () => {
    const { namespace, attributes, children } = root(
      `<a xmlns="urn:1" xmlns:p="urn:2" p:x="1" y="2" xml:lang="ko"><p:b/><p:b xmlns:p="urn:3"/><c xmlns=""/><d/></a>`,
    );
    expect(namespace).toBe("urn:1");
    expect(attributes).toEqual({ "{urn:2}x": "1", y: "2", "xml:lang": "ko" });
    expect(children.map((child) => `${child.namespace} ${child.name}`)).toEqual([
      "urn:2 b",
      "urn:3 b",
      " c",
      "urn:1 d",
    ]);
  });

  test("references are decoded once, and not inside CDATA", () => {
    expect(root("<a>&#54620;&#xAE00;&#x1F600; &amp;lt; <![CDATA[&amp;<!DOCTYPE b>]]><!-- & -->!</a>").text).toBe(
      "한글😀 &lt; &amp;<!DOCTYPE b>!",
    );
  });

  test("values that look like numbers stay as written", () => {
    expect(root(`<a n="1e3">007</a>`)).toMatchObject({ text: "007", attributes: { n: "1e3" } });
  });

  test("names that mean something to JavaScript are ordinary names", () => {
    const { attributes, children } = root(`<a __proto__="x"><constructor/><toString>1</toString><__proto__ /></a>`);
    expect(Object.entries(attributes)).toEqual([["__proto__", "x"]]);
    expect(children.map(({ name }) => name)).toEqual(["constructor", "toString", "__proto__"]);
  });

  test("blank lines before the declaration are tolerated", () => {
    expect(root(`\r\n      \r\n<?xml version="1.0"?><a/>`).name).toBe("a");
  });
});

describe("encodings", () => {
  const declared = (encoding: string, text: string) => `<?xml version="1.0" encoding="${encoding}"?><a>${text}</a>`;

  test.each([
    ["UTF-8", "utf8", true, "회의 중 😀"],
    ["UTF-16", "utf16le", true, "회의 중 😀"],
    ["UTF-16", "utf16be", true, "회의 중 😀"],
    ["UTF-16LE", "utf16le", false, "회의 중"],
    ["UTF-16BE", "utf16be", false, "회의 중"],
    ["ISO-8859-1", "latin1", false, "Réunion à Zürich"],
    ["EUC-KR", "euckr", false, "會議 중 ①"],
    ["ks_c_5601-1987", "cp949", false, "똠방각하"],
    ["UTF-16", "utf8", false, "회의 중"],
  ])("a body declared %s and written in %s (mark: %s) reads as it was meant", (label, encoding, addBOM, text) => {
    expect(valueOf(readXml(iconv.encode(declared(label, text), encoding, { addBOM }))).text).toBe(text);
  });

  test("every Hangul syllable that Windows writes as EUC-KR is read", () => {
    const all = Array.from({ length: 11_172 }, (_, i) => String.fromCharCode(0xac00 + i)).join("");
    expect(valueOf(readXml(iconv.encode(declared("EUC-KR", all), "cp949"))).text).toBe(all);
  });

  test("the charset parameter outranks the declaration, and a byte order mark outranks both", () => {
    const text = declared("ISO-8859-1", "점심");
    expect(valueOf(readXml(iconv.encode(text, "euckr"), { charset: '"EUC-KR"' })).text).toBe("점심");
    expect(valueOf(readXml(bytes(`\ufeff${text}`), { charset: "EUC-KR" })).text).toBe("점심");
  });

  test("an unknown encoding and bytes that do not fit theirs are refused", () => {
    expect(causeOf(declared("klingon", ""))).toBe("XML encoding klingon is unknown");
    expect(causeOf(iconv.encode("<a>é</a>", "latin1"))).toBe("XML body is not valid utf-8");
  });
});

describe("refusals", () => {
  test.each([
    ["crossed tags", "<a>\n<b>\n</c></a>", /line 3: .* expected <\/b>, not <\/c>/],
    ["an unclosed element", "\n<a><b></a>", /line 2: an element is not closed/],
    ["a DOCTYPE", '<?xml version="1.0"?>\r\n<!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>', /line 2: a DOCTYPE/],
    ["a DOCTYPE inside the root", "<a><!DOCTYPE a></a>", /DOCTYPE/],
    ["an undefined entity", "<a>\n&nbsp;</a>", /line 2: &nbsp; is not a known reference/],
    ["a bare ampersand in an attribute", '<a b="x & y"/>', /write & as &amp;/],
    ["a reference to NUL", "<a>&#0;</a>", /&#0;/],
    ["a reference beyond Unicode", "<a>&#x110000;</a>", /&#x110000;/],
    ["a control character", "<a>\n\n\u0001</a>", /line 3: a character/],
    ["an undeclared prefix", "<a>\n<p:b/></a>", /line 2: the prefix of p:b/],
    ["an undeclared attribute prefix", '<a p:b=""/>', /the prefix of p:b/],
    [
      "too many attributes",
      `<a${Array.from({ length: 257 }, (_, at) => ` b${at}=""`).join("")}/>`,
      /more than 256 attr/,
    ],
    ["a repeated attribute", '<a b="1" b="2"/>', /repeated/],
    ["a bracket in an attribute", '<a b="<"/>', /attribute value is not closed/],
    ["a second root", "<a/>\n<b/>", /line 2: a second root/],
    ["text after the root", "<a/>x", /outside the root/],
    ["an unclosed comment", "<a/><!-- x", /comment is not closed/],
    ["an empty body", "", /line 1/],
  ])("%s is refused with its line and cause", (_, text, cause) => {
    expect(causeOf(text)).toMatch(cause);
  });

  test("nesting is allowed up to the limit and no further", () => {
    const nested = (depth: number) => "<a>".repeat(depth - 1) + "<a/>" + "</a>".repeat(depth - 1);
    expect(causeOf(nested(64))).toBe("accepted");
    expect(causeOf(nested(65))).toMatch(/deeper than 64/);
    expect(causeOf(nested(200), { maxDepth: 200 })).toBe("accepted");
    expect(causeOf(nested(30_000))).toMatch(/deeper than 64/);
  });

  test.each([
    ["spaces in a processing instruction", `<a><?p${" ".repeat(250_000)}?></a>`],
    ["spaces in the declaration", `<?xml ${" ".repeat(250_000)}><a/>`],
    ["blank lines", `${"\n".repeat(250_000)}<a/>`],
    ["spaces in tags", `<a>${`<b c=""${" ".repeat(16_000)}/>`.repeat(15)}</a>`],
    ["quotes", `<a ${'""'.repeat(120_000)}`],
    ["ampersands", `<a>${"&amp;".repeat(50_000)}</a>`],
  ])("a largest message full of %s does not stall the reader", (_, text) => {
    const before = process.cpuUsage();
    readXml(bytes(text));
    expect(process.cpuUsage(before).user).toBeLessThan(1_000_000);
  });

  test("any jumble of markup gives an element or a one-line cause", () => {
    const units = [
      "<a",
      "<p:b",
      "</a>",
      "<a>",
      ">",
      "/>",
      " x=",
      '"',
      "'",
      "<!--",
      "-->",
      "<![CDATA[",
      "]]>",
      "<?",
      "?>",
      "&",
      ";",
      "\r\n",
      " ",
      "é",
    ];
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...units) }), (text) => {
        expect(causeOf(`<a>${text}</a>`)).toMatch(/^(accepted|XML [^\r\n]{1,200})$/);
      }),
      { seed: 1, numRuns: 3000 },
    );
  });
});

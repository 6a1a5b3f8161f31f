// Splits PRISM text into tokens for CodeMirror. Each token is named for the tag that colours it.

const PROBABILISTIC = /^(msw|bs|b_msw|soft_msw|values|values_x|target|data|disjoint)$/;
const OPERATOR =
  /^(is|mod|rem|div|xor|dynamic|discontiguous|initialization|table|p_table|p_not_table)$/;

// The first rule that matches wins.
const RULES = [
  [/^%.*/, "comment"],
  [/^0'(\\x[\da-fA-F]+\\|\\[0-7]+\\|\\.|''|.)/u, "number"],
  [/^(0x[\da-fA-F]+|0o[0-7]+|0b[01]+|\d+'[\da-zA-Z]+|\d+(\.\d+)?([eE][+-]?\d+)?)/, "number"],
  [/^(['"`])(\\x[\da-fA-F]+\\|\\[0-7]+\\|\\.?|\1\1|(?!\1).)*\1?/, "string"],
  [/^[\p{Lu}_][\p{L}\p{M}\p{N}_]*/u, "propertyName"], // variables, in the clearest spare colour
  [/^(:-|\?-|-->|!)/, "keyword"],
  [/^\.(?=\s|%|$)/, "punctuation"],
  [/^([-+*/\\^<>=~:.?@#&$]+|;)/, "operator"],
];

function name(stream, state) {
  const word = stream.current();
  if (state.inHead && state.depth === 0) {
    state.inHead = false;
    if (!PROBABILISTIC.test(word)) return "strong";
  }
  if (stream.peek() === "(") return PROBABILISTIC.test(word) ? "keyword" : null;
  return OPERATOR.test(word) ? "keyword" : null;
}

function token(stream, state) {
  if (stream.sol()) state.indented = stream.indentation();
  if (state.inComment || stream.match("/*")) {
    state.inComment = !stream.match(/^.*?\*\//);
    if (state.inComment) stream.skipToEnd();
    return "comment";
  }
  for (const [pattern, tag] of RULES) {
    if (!stream.match(pattern)) continue;
    if (tag === "keyword") Object.assign(state, { inHead: false, inBody: true });
    if (tag === "punctuation") Object.assign(state, { inHead: true, inBody: false, depth: 0 });
    return tag;
  }
  if (stream.match(/^\p{L}[\p{L}\p{M}\p{N}_]*/u)) return name(stream, state);
  const character = stream.next();
  if ("([{".includes(character)) state.depth += 1;
  if (")]}".includes(character)) state.depth -= 1;
  return null;
}

// A clause's later lines are indented, at least as far as the line before, until its period.
function indent(state, text, { unit }) {
  if (state.inComment) return null;
  return state.inBody || state.depth > 0 ? Math.max(unit, state.indented) : 0;
}

export default {
  name: "prism",
  startState: () => ({ inComment: false, inHead: true, inBody: false, depth: 0, indented: 0 }),
  token,
  indent,
  languageData: { commentTokens: { line: "%", block: { open: "/*", close: "*/" } } },
};

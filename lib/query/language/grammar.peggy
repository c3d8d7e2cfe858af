// Event and metric expressions. The trees are declared in syntax.ts.
// No text is read more than twice, so parsing takes linear time.
{{
  const ESCAPES = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

  const chain = (first, rest) =>
    rest.reduce((left, [operator, right]) => ({ kind: "binary", operator, left, right }), first);

  function signed(signs, operand) {
    if (signs.length === 0) return operand;
    if (operand.kind === "constant") return { kind: "constant", value: signs.length % 2 ? -operand.value : operand.value };
    // An even number of signs still turns a numeric string into a number.
    const negated = { kind: "negate", operand };
    return signs.length % 2 ? negated : { kind: "negate", operand: negated };
  }

  const hasMember = (value) =>
    value.kind === "member" || [value.operand, value.left, value.right].some((part) => part && hasMember(part));

  function groupedBy(metric, by) {
    if (metric.kind === "reduction") return metric.by.length ? metric : { ...metric, by };
    if (metric.operand) return { ...metric, operand: groupedBy(metric.operand, by) };
    if (metric.kind === "constant") return metric;
    return { ...metric, left: groupedBy(metric.left, by), right: groupedBy(metric.right, by) };
  }
}}
{
  let terms = 0;
  function term(node) {
    if (++terms > options.maxTerms) error(`an expression holds at most ${options.maxTerms} terms and filters`);
    return node;
  }
}

MetricQuery = _ @Metric _
EventQuery = _ type:Type members:(_ "(" _ @Members _ ")")? filters:Filters _ { return { type, members: members ?? [], filters }; }
Members = "*" { return "all"; } / Path|1.., _ "," _|

Metric = first:MetricProduct rest:(_ @("+" / "-") _ @MetricProduct)* { return chain(first, rest); }
MetricProduct = first:MetricFactor rest:(_ @("*" / "/") _ @MetricFactor)* { return chain(first, rest); }
MetricFactor = signs:("-" _)* operand:(Constant / Grouped) { return term(signed(signs, operand)); }
Grouped
  = metric:(Reduction / Transform / "(" _ @Metric _ ")") by:(_ "." _ "by" Open @Key|1.., _ "," _| _ ")")?
    { return by ? groupedBy(metric, by) : metric; }
Key = "bin" Open value:OfFields width:(_ "," _ @Width)? _ ")" { return { kind: "bin", value, width: width ?? undefined }; } / Member
Width = digits:Number { return Number(digits) > 0 && Number(digits) < Infinity ? Number(digits) : error("a bin's width is above 0"); }
// A function's name ends here, so that a misspelt one is a mistake from its first letter.
Open = ![a-zA-Z0-9_] _ "(" _

Transform
  = kind:("rate" / "cumulative") Open operand:Metric _ ")" { return { kind, operand }; }
  / kind:"offset" Open operand:Metric _ "," _ back:Duration _ ")" { return { kind, operand, ...back }; }
Duration
  = backText:DurationText {
    const back = options.parseDuration(backText);
    return back ? { back, backText } : error("write how much earlier as a count and a unit, such as 90s, 1h, 1d, 1w or 1mo");
  }
DurationText "duration" = $(Number [a-z]*)

Reduction
  = reducer:"percentile" Open source:Source _ "," _ rank:Rank _ ")"
    { return { kind: "reduction", reducer, rank, ...source, by: [], text: text() }; }
  / reducer:"increase" Open source:Source series:(_ "," _ @Member)* _ ")"
    { return { kind: "reduction", reducer, series, ...source, by: [], text: text() }; }
  / reducer:Reducer Open source:Source _ ")" { return { kind: "reduction", reducer, ...source, by: [], text: text() }; }
Reducer = "sum" / "min" / "max" / "median" / "distinct" / "avg" / "count" / "stddev" / "first" / "last"
Rank = digits:Number { return Number(digits) <= 100 ? Number(digits) : error("a percentile lies between 0 and 100"); }
Source
  = type:Type value:(_ "(" _ @Value _ ")")? filters:Filters
    { return { type, value: value ?? { kind: "constant", value: 1 }, filters }; }

Value = first:ValueProduct rest:(_ @("+" / "-") _ @ValueProduct)* { return chain(first, rest); }
ValueProduct = first:ValueFactor rest:(_ @("*" / "/") _ @ValueFactor)* { return chain(first, rest); }
ValueFactor = signs:("-" _)* operand:(Constant / Member / "(" _ @Value _ ")") { return term(signed(signs, operand)); }
Member = path:Path { return { kind: "member", path }; }
Constant = digits:Number { return { kind: "constant", value: Number(digits) }; }

Filters = (_ "." _ @Filter)*
Filter = filter:(Comparison / Membership / Pattern / Search / Existence / Alternatives / Negation) { return term(filter); }
Comparison
  = operator:("eq" / "ne" / "gt" / "ge" / "lt" / "le") Open left:Left _ "," _ operand:Literal _ ")"
    { return { operator, ...left, operand }; }
Membership = operator:("in" / "nin") Open left:Left _ "," _ operand:Array _ ")" { return { operator, ...left, operand }; }
Left = path:Path &(_ ",") { return { path }; } / value:OfFields { return value.kind === "member" ? { path: value.path } : { value }; }
OfFields = value:Value { return hasMember(value) ? value : error("expected a field, or arithmetic over fields"); }
Pattern
  = operator:"re" Open path:Path _ "," _ position:Position operand:String _ ")"
    { return { operator, path, operand, position }; }
Position = "" { return offset(); }
Search = operator:"contains" Open path:(@Path _ "," _)? operand:String _ ")" { return { operator, path: path ?? [], operand }; }
Existence
  = operator:"exists" Open path:Path operand:(_ "," _ @Boolean)? _ ")" { return { operator, path, operand: operand ?? true }; }
Alternatives = operator:"or" Open alternatives:Chain|1.., _ "," _| _ ")" { return { operator, alternatives }; }
Negation = operator:"not" Open filters:Chain _ ")" { return { operator, filters }; }
Chain = Filter|1.., _ "." _|

Path = first:(Name / "[" _ @String _ "]") rest:(_ @("." _ @Name / "[" _ @(Index / String / Each) _ "]"))* { return [first, ...rest]; }
Each = "*" { return options.each; }
Type "type" = $([a-z_] [a-zA-Z0-9_]*)
Name "field" = $([a-zA-Z_] [a-zA-Z0-9_$]*)
Index "index" = digits:$Integer { return digits.length < 16 ? Number(digits) : digits; }

Literal = String / Boolean / Array / "null" { return null; } / SignedNumber
Boolean = "true" { return true; } / "false" { return false; }
Array = "[" _ @Literal|.., _ "," _| _ "]"
SignedNumber
  = signs:("-" _)* digits:Number {
    const exact = /^\d+$/.test(digits) && !Number.isSafeInteger(Number(digits)) ? BigInt(digits) : Number(digits);
    return signs.length % 2 ? -exact : exact;
  }
Number "number" = $(Integer ("." [0-9]+)? ([eE] [+-]? [0-9]+)? / "." [0-9]+)
Integer = "0" / [1-9] [0-9]*

String
  = DoubleQuote characters:(!'"' @Character)* '"' { return characters.join(""); }
  / SingleQuote characters:(!"'" @Character)* "'" { return characters.join(""); }
DoubleQuote "string" = '"'
SingleQuote "string" = "'"
Character "character" = [^\\] / "\\" @Escape
Escape
  = letter:[bfnrtv] { return ESCAPES[letter]; }
  / "0" ![0-9] { return "\0"; }
  / digits:("x" @$Hex|2| / "u" @$Hex|4|) { return String.fromCharCode(parseInt(digits, 16)); }
  / [^0-9xu]
Hex = [0-9a-fA-F]

_ "space" = [ \t\r\n]*

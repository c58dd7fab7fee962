import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import * as oniguruma from "vscode-oniguruma";
import * as textmate from "vscode-textmate";

const registry = new textmate.Registry({
  onigLib: oniguruma.loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => oniguruma),
  loadGrammar: (scope) => {
    const path = `syntaxes/${scope.replace("source.", "")}.tmLanguage.json`;
    return Promise.resolve(textmate.parseRawGrammar(readFileSync(path, "utf8"), path));
  },
});

/** Each piece of text must be a token whose innermost scope starts as given. */
async function check(language: string, source: string, expected: Record<string, string>): Promise<void> {
  const grammar = await registry.loadGrammar(`source.${language}`);
  assert.ok(grammar);
  const scopes = new Map<string, string>();
  let state = textmate.INITIAL;
  for (const line of source.split("\n")) {
    const result = grammar.tokenizeLine(line, state);
    state = result.ruleStack;
    for (const token of result.tokens) {
      scopes.set(line.slice(token.startIndex, token.endIndex).trim(), token.scopes.at(-1) ?? "");
    }
  }
  for (const [text, scope] of Object.entries(expected)) {
    const found = scopes.get(text) ?? "no token";
    assert.ok(found.startsWith(scope), `${text}: expected ${scope}, found ${found}`);
  }
}

void test("JASM", () =>
  check(
    "jasm",
    `public class shop/Till version 61:0 {
       const #7 = float -1.5e3f; /* two
       lines */
       @+Sale { }
       static Method count:"(I)V" stack 2 {
       again:
         stack_frame_type same; // goto
         ldc "a\\n;b";
         getstatic Field shop/new.pop:I;
         ifne done;
       }
     }`,
    {
      public: "storage.modifier",
      "shop/Till": "entity.name.type",
      "#7": "variable.other.constant",
      "-1.5e3f": "constant.numeric",
      lines: "comment.block",
      "@+": "storage.type.annotation",
      count: "entity.name.function",
      again: "entity.name.label",
      stack_frame_type: "keyword.other.frame",
      same: "constant.language",
      "// goto": "comment.line",
      "\\n": "constant.character.escape",
      ";b": "string.quoted.double",
      "shop/new": "source.jasm",
      pop: "variable.other.member",
      ifne: "keyword.control.mnemonic",
      done: "entity.name.label",
    },
  ));

void test("JASM's markers, values and repetitions", () =>
  check(
    "jasm",
    `#let COUNT = 1_000;
     #[expect(VerifyError, release = 8)]
     class A { #repeat round in 7..&COUNT { Field f&{round + 1}:I = 0b101; } Field g:F = 0x1.8p1f; }`,
    {
      "#let": "keyword.control.directive",
      COUNT: "variable.other.macro",
      "1_000": "constant.numeric",
      expect: "keyword.other.marker",
      "VerifyError, release = 8": "constant.language",
      "#repeat": "keyword.control.directive",
      in: "keyword.control.directive",
      "7": "constant.numeric",
      "..": "keyword.operator",
      "&COUNT": "variable.other.macro",
      "&{round + 1}": "variable.other.macro",
      "0b101": "constant.numeric",
      "0x1.8p1f": "constant.numeric",
    },
  ));

void test("Jasmin", () =>
  check(
    "jasmin",
    `.class public shop/Till ; a till
     .method static ring(Ljava/lang/String;I)V
       .limit stack 2
     Again: getstatic shop/new/pop Lshop/Bell;
       ldc "a;b"
       ifne Done
     .end method`,
    {
      ".class": "keyword.other.directive",
      public: "storage.modifier",
      "; a till": "comment.line",
      ring: "entity.name.function",
      "(Ljava/lang/String;I)V": "storage.type.descriptor",
      stack: "keyword.other.directive",
      "2": "constant.numeric",
      Again: "entity.name.label",
      getstatic: "keyword.operator.word.mnemonic",
      "shop/new/pop": "source.jasmin",
      "Lshop/Bell;": "source.jasmin",
      "a;b": "string.quoted.double",
      Done: "entity.name.label",
    },
  ));

void test("an unclosed JASM string ends with its line", () =>
  check("jasm", 'ldc "open;\niadd;', { iadd: "keyword.operator.word.mnemonic" }));

void test("every mnemonic of the opcode table is known to JASM, JASML and Jasmin", async () => {
  const table = readFileSync("../../src/classfile/opcode.rs", "utf8");
  const mnemonics = [...table.matchAll(/^ +0x[0-9A-F]{2} \w+ "(\w+)"/gm)].map((row) => row[1] ?? "");
  assert.ok(mnemonics.length > 200);
  const expected = Object.fromEntries(mnemonics.map((mnemonic) => [mnemonic, "keyword."]));
  await check("jasm", mnemonics.join("\n"), expected);
  await check("jasml", mnemonics.join("\n"), expected);
  await check("jasmin", mnemonics.join("\n"), expected);
});

void test("JCOD", () =>
  check(
    "jcod",
    `#[expect(VerifyError, in = f)]
class p/Q {
       0xCAFEBABE;
       [] { ; Utf8 "p/Q's"; MethodHandle 6b #10; } // pool
       Attr(#7) { Bytes[]z { 'pure'; &NAME; ACC_PUBLIC } }
     }`,
    {
      expect: "keyword.other.marker",
      "p/Q": "entity.name.type",
      "0xCAFEBABE": "constant.numeric",
      Utf8: "storage.type",
      "p/Q's": "string.quoted.double",
      "6b": "constant.numeric",
      "#10": "variable.other.constant",
      "// pool": "comment.line",
      Attr: "keyword.other",
      z: "storage.modifier.width",
      pure: "string.quoted.single",
      "&NAME": "variable.other.macro",
      ACC_PUBLIC: "constant.language",
    },
  ));

void test("JASML", () =>
  check(
    "jasml",
    `public class shop.Till {
       static int clamp(long[]) {
         ifge keep
       done: ldc2_w 500L
         [LocalVariables : byte[] data start=done, index=3]
         nop
       }
     }`,
    {
      public: "storage.modifier",
      "long[]": "storage.type",
      clamp: "entity.name.function",
      keep: "entity.name.label",
      ldc2_w: "keyword.operator.word.mnemonic",
      "500L": "constant.numeric",
      LocalVariables: "support.type.attribute",
      index: "variable.parameter",
      nop: "keyword.operator.word.mnemonic",
    },
  ));

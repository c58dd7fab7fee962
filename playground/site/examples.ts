import countdown from "../../examples/Countdown.jasm";
import empty from "../../examples/Empty.jcod";
import hello from "../../examples/Hello.jasm";
import invalid from "../../examples/Invalid.jasm";
import lambda from "../../examples/Lambda.jasm";
import collatz from "../examples/Collatz.jasm";
import count from "../examples/Count.jasml";
import factorial from "../examples/Factorial.j";
import type { Text } from "./protocol";

export interface Example extends Text {
  title: string;
  /** Whether it leaves frames and limits to be computed. */
  auto?: boolean;
  /** The cursor starts before this text. */
  at?: string;
}

export const FIRST: Example = { title: "A loop with a branch", name: "Collatz.jasm", text: collatz, auto: true, at: "imul" };

export const EXAMPLES: Example[] = [
  FIRST,
  { title: "Hello, world", name: "Hello.jasm", text: hello, at: "invokevirtual" },
  { title: "A type error", name: "Invalid.jasm", text: invalid, at: "iadd;" },
  { title: "Frames and a handler", name: "Countdown.jasm", text: countdown, at: "idiv" },
  { title: "A lambda", name: "Lambda.jasm", text: lambda, at: "invokeinterface" },
  { title: "Jasmin: recursion", name: "Factorial.j", text: factorial, at: "imul" },
  { title: "JASML: counting", name: "Count.jasml", text: count, at: "if_icmple" },
  { title: "JCOD: byte by byte", name: "Empty.jcod", text: empty },
];

; Prints 10!. Make a `.limit` too small, and see what the JVM says.
.class public Factorial
.super java/lang/Object

.method static factorial(I)I
  .limit stack 3
  .limit locals 1
  iload_0
  ifgt Recurse
  iconst_1
  ireturn
Recurse:
  iload_0
  iload_0
  iconst_1
  isub
  invokestatic Factorial/factorial(I)I
  imul
  ireturn
.end method

.method public static main([Ljava/lang/String;)V
  .limit stack 2
  .limit locals 1
  getstatic java/lang/System/out Ljava/io/PrintStream;
  bipush 10
  invokestatic Factorial/factorial(I)I
  invokevirtual java/io/PrintStream/println(I)V
  return
.end method

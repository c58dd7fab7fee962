; Most of the language in one class that runs.
.bytecode 49.0
.source Everything.src
.class public final demo.Everything
.super java/lang/Object
.implements java.lang.Runnable
.signature "<T:Ljava/lang/Object;>Ljava/lang/Object;Ljava/lang/Runnable;"
.debug "first "
.debug "second"
.inner class public static Part inner demo/Everything$Part outer demo/Everything

.field static final BIG J = 5
.field static final PI D = 3.14
.field static final 'from' Ljava/lang/String; = "tab\t\101\u00e9" ; a keyword as a name
.field items Ljava/util/List;
    .signature "Ljava/util/List<TT;>;"
    .deprecated
.end field

.method public <init>()V
    aload_0
    invokenonvirtual java/lang/Object/<init>()V
    return
.end method

.method public run()V
    return
.end method

.method static say(Ljava/lang/Object;)V
    .limit stack 2
    getstatic java/lang/System.out Ljava/io/PrintStream;
    aload_0
    invokevirtual java.io.PrintStream.println(Ljava.lang.Object;)V
    return
.end method

.method static name(I)Ljava/lang/String;
    .throws java/io/IOException
    .var 0 is key I
    iload_0
    tableswitch 1 2
        One
        Other
        default : Other
One:
    ldc "one"
    areturn
Other:
    iload_0
    lookupswitch
        -1 : Minus
        0x10: Sixteen
        default: Rest
Minus:
    ldc "minus"
    areturn
Sixteen:
    ldc "sixteen"
    areturn
Rest:
    ldc "rest"
    areturn
.end method

.method public static main([Ljava/lang/String;)V
    .limit stack 4
    .limit locals 301
    .catch java/lang/ArithmeticException from Try to Caught using Caught
    getstatic demo/Everything/BIG J
    ldc2_w 5000000000
    ladd
    invokestatic java/lang/Long/valueOf(J)Ljava/lang/Long;
    invokestatic demo/Everything/say(Ljava/lang/Object;)V
    getstatic demo/Everything/PI D
    ldc2_w 3.14
    dadd
    invokestatic java/lang/Double/valueOf(D)Ljava/lang/Double;
    invokestatic demo/Everything/say(Ljava/lang/Object;)V
    ldc 010
    istore 300
    iinc 300 200
    iinc 300 -194
    iload 300
    invokestatic demo/Everything/name(I)Ljava/lang/String;
    invokestatic demo/Everything/say(Ljava/lang/Object;)V
    iconst_1
    ifne $+6
    goto 7
    ldc java/lang/String
    invokestatic demo/Everything/say(Ljava/lang/Object;)V
 7: new demo/Everything
    dup
    invokespecial demo/Everything/<init>()V
    invokeinterface java/lang/Runnable/run()V 1
Try:
    .line 42
    iconst_1
    iconst_0
    idiv
    return
Caught:
    invokevirtual java/lang/Throwable/getStackTrace()[Ljava/lang/StackTraceElement;
    iconst_0
    aaload
    invokestatic demo/Everything/say(Ljava/lang/Object;)V
    return
.end method

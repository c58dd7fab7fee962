"""Generated JASM, of a given size in one dimension."""

HELLO_JASM = """\
public super class Hello version 61:0 {
  public static Method main:"([Ljava/lang/String;)V" stack 2 locals 1 {
    getstatic Field java/lang/System.out:"Ljava/io/PrintStream;";
    ldc String "Hello";
    invokevirtual Method java/io/PrintStream.println:"(Ljava/lang/String;)V";
    return;
  }
}
"""


def huge_class(share: float) -> str:
    """JASM for a class with this share of what the format allows: constants, code, labels, handlers."""
    fields, blocks = int(30_000 * share), int(5_000 * share)
    lines = ["public super class Huge version 61:0 {"]
    lines += (f"  static final Field f{n}:I = int {100_000 + n};" for n in range(fields))
    for method in range(4):
        lines.append(f'  static Method m{method}:"(I)V" {{')
        for n in range(blocks):  # 13 bytes each
            lines += (f"  L{n}:", f"    try T{n};", "    iinc 0, 1;", f"    endtry T{n};", "    iload_0;")
            lines += (f"    ifeq L{n + 1};", f"    goto L{max(n - 7, 0)};", f"    catch T{n} #0;")
            lines += ("    pop;", "    nop;", "    nop;")
        lines += (f"  L{blocks}:", "    return;", "  }")
    return "\n".join([*lines, "}\n"])


def method(name: str, blocks: int = 12) -> str:
    body = "".join(f"    iload_0;\n    ifeq L{n};\n    iinc 0, 1;\n  L{n}:\n" for n in range(blocks))
    return f'  static Method {name}:"(I)I" stack 1 locals 1 {{\n{body}    iload_0;\n    ireturn;\n  }}\n'


def many_classes(count: int) -> str:
    methods = "".join(method(f"m{n}") for n in range(4))
    return "".join(f"super class C{n} version 61:0 {{\n{methods}}}\n" for n in range(count))


def many_methods(count: int) -> str:
    return f"super class Wide version 61:0 {{\n{''.join(method(f'm{n}', 2) for n in range(count))}}}\n"


def deep_hierarchy(depth: int) -> str:
    """Each class extends the one before, calls a method of the first, and returns itself as the first."""
    body = 'Method m{0}:"()LD0;" {{ aload_0; invokevirtual D{0}.m0:"()LD0;"; pop; aload_0; areturn; }}'
    parents = ["java/lang/Object", *(f"D{n}" for n in range(depth - 1))]
    return "".join(
        f"super class D{n} extends {parent} version 61:0 {{ {body.format(n)} }}\n"
        for n, parent in enumerate(parents)
    )


def rival_interfaces(count: int) -> str:
    """One class implements that many interfaces, which all declare its method."""
    method = 'public abstract Method m:"()V";'
    interfaces = "".join(f"interface I{n} version 61:0 {{ {method} }}\n" for n in range(count))
    names = ", ".join(f"I{n}" for n in range(count))
    return f"{interfaces}abstract super class All implements {names} version 61:0 {{ {method} }}\n"


def attributes_among_rows(count: int) -> str:
    """Raw attributes take turns with the rows of one attribute."""
    pairs = "".join(f"  Attribute Raw {{ 0x00; }}\n  InnerClass class Outer$I{n};\n" for n in range(count))
    return f"super class Outer version 61:0 {{\n{pairs}}}\n"


def missing_members(count: int) -> str:
    """`User` calls that many methods which `Library` lacks, from methods of ten calls each."""
    lines = ['super class Library version 61:0 { static Method other:"()V" { return; } }']
    lines.append("super class User version 61:0 {")
    for first in range(0, count, 10):
        calls = " ".join(f'invokestatic Library.gone{n}:"()V";' for n in range(first, first + 10))
        lines.append(f'  static Method m{first}:"()V" {{ {calls} return; }}')
    return "\n".join([*lines, "}\n"])


def missing_classes(count: int) -> str:
    """Each class calls one that is absent, of a package of its own."""
    body = 'static Method f:"()V" {{ invokestatic absent{0}/Gone.f:"()V"; return; }}'
    return "".join(f"super class C{n} version 61:0 {{ {body.format(n)} }}\n" for n in range(count))


def baseline_patterns(count: int) -> str:
    """One for each finding of `missing_classes`."""
    return "".join(f"NoClassDefFoundError * -> absent{n}/*\n" for n in range(count))


def rejected_classes(count: int) -> str:
    body = 'static Method f:"()I" stack 1 locals 0 { aconst_null; areturn; }'
    return "".join(f"super class C{n} version 61:0 {{ {body} }}\n" for n in range(count))


def public_methods(count: int, prefix: str = "m") -> str:
    methods = "".join(f'  public static Method {prefix}{n}:"()V" {{ return; }}\n' for n in range(count))
    return f"public super class Api version 61:0 {{\n{methods}}}\n"


def call_chain(length: int) -> str:
    """Each class calls the next, and the last one a class that is absent."""
    body = 'static Method f:"()V" {{ invokestatic L{0}.f:"()V"; return; }}'
    return "".join(f"super class L{n} version 61:0 {{ {body.format(n + 1)} }}\n" for n in range(length))


def instantiated_hierarchy(depth: int) -> str:
    """`deep_hierarchy`, and a class `Start` that makes an object of each class and calls its method."""
    body = 'new D{0}; pop; aload_0; invokevirtual D{0}.m{0}:"()LD0;"; return;'
    uses = "".join(f'  static Method m{n}:"(LD{n};)V" {{ {body.format(n)} }}\n' for n in range(depth))
    return f"{deep_hierarchy(depth)}super class Start version 61:0 {{\n{uses}}}\n"


def overriding_hierarchy(depth: int) -> str:
    """Below `Root`, each class extends the one before, overrides `m` with a bridge, and calls it."""
    call = 'aload_0; aconst_null; invokevirtual D{0}.m:"(Ljava/lang/String;)V"; return;'
    methods = 'Method m:"(Ljava/lang/String;)V" {{ {1} }} bridge Method m:"(Ljava/lang/Object;)V" {{ {1} }}'
    lines = ['super class Root version 61:0 { native Method m:"(Ljava/lang/Object;)V"; }']
    for n in range(depth):
        parent = f"D{n - 1}" if n else "Root"
        lines.append(
            f"super class D{n} extends {parent} version 61:0 {{ {methods.format(n, call.format(n))} }}"
        )
    return "\n".join([*lines, ""])


def block_for_method(number: int) -> str:
    """A patch for one of `many_methods`."""
    return f"class Wide {{\n{method(f'm{number}', 3)}}}\n"


def block_with_pins(number: int) -> str:
    """A patch that adds to `many_methods`, and whose #1 is not that of the class."""
    field = f'static Field added{number}:"Ljava/lang/String;" = #1;'
    return f'class Wide {{ const #1 = String "text{number}"; {field} }}\n'


def one_block_for_each_method(count: int) -> str:
    return "".join(map(block_for_method, range(count)))


def one_bad_method(count: int) -> str:
    """That many good methods, for `reduce` to remove."""
    bad = '  static Method bad:"()I" { aconst_null; areturn; }\n}\n'
    return many_methods(count).removesuffix("}\n") + bad


def long_method(blocks: int) -> str:
    return f"super class Long version 61:0 {{\n{method('m', blocks)}}}\n"


def annotation_array(length: int) -> str:
    """In arrays of 10,000, since one holds at most 65,535 values."""
    values = ",".join(["1"] * 10_000)
    elements = ", ".join(f"a{n} = {{ {values} }}" for n in range(length // 10_000))
    return f"@+Marked {{ {elements} }}\nsuper class Annotated version 61:0 {{}}\n"


def jasmin_methods(count: int) -> str:
    body = ".limit stack 1\n.limit locals 1\n" + "iload_0\nifeq L\n" * 8 + "L:\niload_0\nireturn\n"
    methods = "".join(f".method static m{n}(I)I\n{body}.end method\n" for n in range(count))
    return f".class Wide\n.super java/lang/Object\n{methods}"

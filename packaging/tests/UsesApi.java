import classforge.Classforge;
import classforge.ClassforgeException;
import classforge.Verdict;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.Arrays;
import java.util.Map;

/** Prints nothing if the Java API works. */
public class UsesApi {
    public static void main(String[] arguments) throws Exception {
        Map<String, byte[]> classes = Classforge.assemble(
                "public super class a/Größe extends UsesApi version 52:0 {"
                        + "  public static Method f:\"()Ljava/lang/String;\" { ldc String \"日本\"; areturn; } }"
                        + "super class a/Below extends a/Größe version 52:0 {}"
                        + "super class a/Wrong version 52:0 { static Method f:\"()I\" { aconst_null; areturn; } }",
                "--auto");
        assert classes.keySet().toString().equals("[a.Größe, a.Below, a.Wrong]") : classes;
        ClassLoader loader = Classforge.loader(classes, UsesApi.class.getClassLoader());
        assert loader.loadClass("a.Below").getSuperclass().getMethod("f").invoke(null).equals("日本");

        byte[] bytes = classes.get("a.Größe");
        String exact = Classforge.disassemble(bytes, "--exact");
        assert Arrays.equals(Classforge.assemble(exact).get("a.Größe"), bytes) : exact;
        assert Classforge.verify(bytes).isAccepted();

        Verdict wrong = Classforge.verify(classes.remove("a.Wrong"));
        assert wrong.isRejected() && wrong.messages().contains("VerifyError") : wrong;
        Verdict alone = Classforge.verify(classes.get("a.Below"), "-cp", "no \"such\" 'folder'");
        assert !alone.isAccepted() && alone.messages().contains("a/Größe") : alone;
        assert Classforge.verify(classes).isAccepted();
        // A class for a newer Java than this one is judged by its own release.
        assert Classforge.verify(Classforge.assemble("super class Newer version 65:0 {}", "--auto")).isAccepted();
        PrintStream err = System.err;
        ByteArrayOutputStream warnings = new ByteArrayOutputStream();
        System.setErr(new PrintStream(warnings));
        Map<String, byte[]> none = Classforge.assemble("// No class");
        System.setErr(err);
        assert none.isEmpty() && warnings.toString().contains("nothing to assemble") : warnings;
        try {
            Classforge.assemble("class A {\n nonsense }");
            assert false;
        } catch (ClassforgeException expected) {
            assert expected.getMessage().contains(" Source.jasm:2:") : expected;
        }
    }
}

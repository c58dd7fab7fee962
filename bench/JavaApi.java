import classforge.Classforge;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.StringJoiner;
import java.util.function.BooleanSupplier;

/** Times the jar's Java API on a source with one class, and on one with many. */
public final class JavaApi {
    private static final int SMALL_RUNS = 100;
    private static final int LARGE_RUNS = 9;

    private JavaApi() {}

    public static void main(String[] arguments) throws Exception {
        String small = Files.readString(Path.of(arguments[0]));
        String large = Files.readString(Path.of(arguments[1]));
        byte[] one = Classforge.assemble(small).get("Hello");
        Map<String, byte[]> many = Classforge.assemble(large, "--auto");

        time(SMALL_RUNS, () -> Classforge.assemble(small).size() == 1);
        time(SMALL_RUNS, () -> Classforge.disassemble(one).contains("println"));
        time(SMALL_RUNS, () -> Classforge.verify(one).isAccepted());
        time(LARGE_RUNS, () -> Classforge.assemble(large, "--auto").size() == many.size());
        time(LARGE_RUNS, () -> Classforge.verify(many).isAccepted());
    }

    /** Prints the seconds of each run. The call tells whether its result is right. */
    private static void time(int runs, BooleanSupplier call) {
        StringJoiner seconds = new StringJoiner(" ");
        for (int run = 0; run < runs; run++) {
            long start = System.nanoTime();
            if (!call.getAsBoolean()) {
                throw new AssertionError("a wrong result");
            }
            seconds.add(Double.toString((System.nanoTime() - start) / 1e9));
        }
        System.out.println(seconds);
    }
}

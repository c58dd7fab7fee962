import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntSupplier;

/** Has most kinds of constant, instruction and attribute. */
@Sample.Tag(text = "a\u00e9\\u \0\ud800", kinds = {ElementType.FIELD}, type = int[].class)
public class Sample<T extends Comparable<T>> {
    @Retention(RetentionPolicy.RUNTIME)
    @Target({ElementType.TYPE, ElementType.TYPE_USE, ElementType.PARAMETER})
    @interface Tag {
        String text() default "none";
        ElementType[] kinds() default {};
        Class<?> type() default void.class;
        Deprecated inner() default @Deprecated;
    }

    sealed interface Shape permits Dot {}

    record Dot(@Tag int x, List<String> names) implements Shape {}

    interface Limits<X> {
        long BIG = Long.MIN_VALUE;
        double SMALL = Double.MIN_VALUE;
        float ODD = Float.NaN;
        String TEXT = "line\nbreak \"quoted\" `ticks` \u20ac";
    }

    static String classify(@Tag int number) throws Exception {
        switch (number) {
            case 1: case 2: case 3: return "few";
            default:
        }
        switch (number) {
            case -1000: case 1000: return "many";
            default: throw new Exception("other");
        }
    }

    public static void main(String[] args) {
        List<@Tag String> seen = new ArrayList<>(List.of("start"));
        for (int number = 2; number < 2000; number += 499) {
            try {
                seen.add(classify(number));
            } catch (Exception problem) {
                seen.add(problem.getMessage());
            }
        }
        long[][] grid = new long[2][3];
        IntSupplier size = () -> grid.clone().length + new byte[-5 + 7].length;
        Object local = new Object() {
            @Override public String toString() { return "local " + -0.0f + " " + 1e300; }
        };
        System.out.println(seen + " " + size.getAsInt() + " " + local + " " + Shape.class.isSealed());
    }
}

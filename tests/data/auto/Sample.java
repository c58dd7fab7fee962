import java.util.*;

/** Ordinary compiled code, whose frames are computed again and compared with the compiler's. */
public class Sample {
    static int words(String text) {
        Map<String, Integer> counts = text.length() > 5 ? new TreeMap<>() : new HashMap<>();
        for (String word : text.split(" ")) {
            counts.merge(word, 1, Integer::sum);
        }
        int most = 0;
        for (Map.Entry<String, Integer> entry : counts.entrySet()) {
            int count = entry.getValue();
            if (count > most && !entry.getKey().isEmpty()) {
                most = count;
            }
        }
        return most;
    }

    static double parse(String... numbers) {
        double total = 0;
        for (int i = 0; i < numbers.length; i++) {
            try {
                synchronized (numbers) {
                    total += Long.parseLong(numbers[i]);
                }
            } catch (NumberFormatException | ArithmeticException e) {
                total -= 1;
            } finally {
                total *= 2;
            }
        }
        return total;
    }

    public static void main(String[] args) {
        System.out.println(words("a b a c a"));
        System.out.println(parse("3", "x"));
    }
}

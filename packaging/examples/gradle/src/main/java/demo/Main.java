package demo;

/** Calls a class that is written in JASM, which calls back. */
public final class Main {
    public static void main(String[] arguments) {
        System.out.println(Greeter.greet(true));
    }

    static String shout(String text) {
        return text + "!";
    }
}

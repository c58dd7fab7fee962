package b;

import java.lang.invoke.MethodHandle;
import java.nio.ByteBuffer;
import java.util.Map;

class Version implements Comparable<Version> {
    public int compareTo(Version other) { return 0; }
    public int compareTo(String overload) { return 0; }
}

class Size {
    public int compareTo(Box other) { return 0; }
}

/** The bridge is here, and the method that it leads to is in the superclass. */
class Box extends Size implements Comparable<Box> {}

public class Bridges {
    static void take(int[] numbers, Map.Entry<String, String> entry) {}
    static long take() { return 0; }

    int generic() { return new Version().compareTo((Version) null); }
    int overload(Version version) { return version.compareTo("1"); }
    int inherited(Box box) { return box.compareTo(box); }
    int unrelated(Size size) { return size.compareTo(null); }
    int string(String text) { return text.compareTo(text); }
    void covariant(ByteBuffer buffer) { buffer.flip(); }
    void polymorphic(MethodHandle handle) throws Throwable { handle.invokeExact(1); }
    void arrays() { take(null, null); }
    void plain() { System.out.println(take()); }
}

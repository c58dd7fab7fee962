import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.spi.ToolProvider;

/** Prints nothing if the ToolProvider works. */
public class UsesProvider {
    public static void main(String[] arguments) {
        ToolProvider tool = ToolProvider.findFirst("classforge").get();
        StringWriter out = new StringWriter(), err = new StringWriter();
        PrintWriter toOut = new PrintWriter(out), toErr = new PrintWriter(err);
        assert tool.run(toOut, toErr, "jasm", "-d", "größer", "examples/Hello.jasm") == 0 : err;
        assert tool.run(toOut, toErr, "jdis", "größer") == 0 && out.toString().contains("Hello, world") : err;
        assert tool.run(toOut, toErr, "verify", "examples/Invalid.jasm") == 1 && err.toString().contains("iadd") : err;

        // A class cannot go through a Writer, but it can go through a stream.
        assert tool.run(toOut, toErr, "jasm", "examples/Hello.jasm") == 2 && err.toString().contains("not text") : err;
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        assert tool.run(new PrintStream(bytes), System.err, "jasm", "examples/Hello.jasm") == 0;
        assert bytes.toByteArray()[0] == (byte) 0xCA;
    }
}

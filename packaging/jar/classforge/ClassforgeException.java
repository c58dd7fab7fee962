package classforge;

/** classforge refused an input, or could not be started. The message is meant for a person. */
public final class ClassforgeException extends RuntimeException {
    private static final long serialVersionUID = 1;

    /** An exception with this message. */
    public ClassforgeException(String message) {
        super(message);
    }

    /** An exception with this message and cause. */
    public ClassforgeException(String message, Throwable cause) {
        super(message, cause);
    }
}

package classforge;

/** What a JVM would make of some classes. */
public final class Verdict {
    private final int status;
    private final String messages;

    Verdict(int status, String messages) {
        this.status = status;
        this.messages = messages;
    }

    /** Whether every class would load and link. */
    public boolean isAccepted() {
        return status == 0;
    }

    /** Whether some class would not. A verdict can be neither, for instance if a class is missing. */
    public boolean isRejected() {
        return status == 1;
    }

    /** The findings and warnings, as {@code classforge verify} prints them. */
    public String messages() {
        return messages;
    }

    @Override
    public String toString() {
        return ((isAccepted() ? "accepted" : isRejected() ? "rejected" : "undecided") + "\n" + messages).trim();
    }
}

/** Runs the `Main` of each package that is named, and prints the error that it throws, or "nothing". */
public class Run {
    public static void main(String[] packages) throws Exception {
        for (String name : packages) {
            String thrown = "nothing";
            try {
                Class.forName(name + ".Main").getConstructor().newInstance();
            } catch (java.lang.reflect.InvocationTargetException wrapped) {
                // The lambda factory wraps the error that defining its class gives.
                Throwable error = wrapped.getCause();
                thrown = (error instanceof InternalError ? error.getCause() : error).getClass().getSimpleName();
            } catch (LinkageError error) {
                thrown = error.getClass().getSimpleName();
            }
            System.out.println(name + " " + thrown);
        }
    }
}

//! The diagnostic codes of linking.

crate::text::codes! {
    ALL;

    NO_SUCH_METHOD = "no-such-method": "A call names a method or constructor that its class does not have.";
    NO_SUCH_FIELD = "no-such-field": "An instruction names a field that its class does not have.";
    INCOMPATIBLE_CHANGE = "incompatible-change": "A class or member is not of the kind that its user was compiled for.";
    ILLEGAL_ACCESS = "illegal-access": "A class or member is used, or a final field written, from where it may not be.";
    CLOSED_MODULE = "closed-module": "A class of a module can be used only with a flag such as `--add-exports`.";
    ABSTRACT_METHOD = "abstract-method": "A call can arrive at a method that has no code.";
    CANNOT_INSTANTIATE = "cannot-instantiate": "`new` names an abstract class or an interface.";
    NO_NATIVE_CODE = "no-native-code": "A native method is called, and nothing loads a native library.";
    CANNOT_LOAD = "cannot-load": "A class that is used is there, but a JVM does not load or link it.";
    BAD_CALL_SITE = "bad-call-site": "An `invokedynamic` or a dynamic constant cannot be linked.";
    THROWS_ON_THIS_JDK = "throws-on-this-jdk": "Code links, but the JDK in use throws an exception when it runs.";
    CANNOT_START = "cannot-start": "A main class or an agent is missing, or lacks the method that the launcher calls.";
    BAD_SERVICE = "bad-service": "`ServiceLoader` cannot make a provider that is listed for a service.";
    BAD_PROXY = "bad-proxy": "A proxy is to implement a class that is no interface.";
    LINK_COVERAGE = "link-coverage": "How much code `link` reached from a main class, and where reflection stopped it.";
    HIDDEN_CLASSES = "hidden-classes": "Some classes of an input are never loaded, because another jar has them first.";
    LINK_SUMMARY = "link-summary": "The totals at the end of a report of `link`.";
    OUTDATED_BASELINE = "outdated-baseline": "A baseline file has findings that no longer occur.";
    BAD_BASELINE = "bad-baseline": "A line of a baseline file is not a finding.";
}

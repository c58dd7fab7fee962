package shop;

import java.lang.annotation.*;
import java.util.*;
import java.util.function.*;

@Repeatable(Routes.class) @interface Route { String value() default "url:default"; Class<?> on() default Object.class; }
@interface Routes { Route[] value(); }
@Target(ElementType.TYPE_USE) @interface Checked {}
class Fault extends Exception { static class Detail {} }
interface Door { void open(); }
class Base implements Door { static int level; public void open() {} void open(int width) {} }
class Sub extends Base {}
class Leaf extends Sub {}
class Own extends Base { public void open() {} }
class Other { static int level; void open() {} }
record Order(@Route("url:component") int number) {}

public class Shop {
    static final String constant = "url:constant";
    List<? extends Fault> generic;
    Fault.Detail nested;
    void direct(Base it) { it.open(); }
    void inherited(Leaf it) { it.open(); }
    void overridden(Own it) { it.open(); }
    void overload(Base it) { it.open(1); }
    void namesake(Other it) { it.open(); Other.level++; }
    Consumer<Base> reference() { return Base::open; }
    Supplier<Sub> maker() { return Sub::new; }
    int read() { return Leaf.level; }
    void write() { Base.level = 1; }
    String joined(int port) { return port + "url:" + port; }
    String odd() { return "url:\u001B[2J\n\0\uD83D\uDE00"; }
    @Route("url:one") @Route(on = Fault.class) void repeated() {}
    void parameter(@Route int it) {}
    Object cast(Object it) { return (@Checked String) it; }
    void thrower() throws Fault {}
    void catcher() { try { thrower(); } catch (Fault fault) {} }
    Object array() { return new Fault[1][1]; }
}

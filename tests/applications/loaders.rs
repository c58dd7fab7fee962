//! Random ways to share a library between a war and its container.

use fastrand::Rng;

use crate::common::Sandbox;
use crate::common::zip::Entry;
use crate::{Tally, case_count, classes, java, jdks, main_class, throwables, write_jar};

const CONSTRUCTOR: &str =
    r#"public Method "<init>":"()V" { aload_0; invokespecial SUPER."<init>":"()V"; return; }"#;

/// Each class's head, its superclass and its members. Whatever has ITEM in a descriptor loads that class.
const LIBRARY: [(&str, &str, &str); 7] = [
    ("public super class ITEM", "java/lang/Object", ""),
    ("super class lib/Hidden", "java/lang/Object", r#"static Method help:"()V" { return; }"#),
    (
        "public super class lib/Store",
        "java/lang/Object",
        r#"public static Field last:"LITEM;";
           static Method "<clinit>":"()V" { ldc class ITEM; pop; return; }
           public static Method first:"()[LITEM;" { aconst_null; areturn; }
           public Method put:"(LITEM;)V" { return; }
           public static Method useHidden:"()V" { invokestatic lib/Hidden.help:"()V"; return; }
           static Method near:"()V" { return; }
           protected static Method guarded:"()V" { return; }"#,
    ),
    (
        "public super class lib/Neighbour",
        "java/lang/Object",
        r#"public static Method visit:"()V" { invokestatic lib/Store.near:"()V"; invokestatic lib/Store.guarded:"()V"; return; }"#,
    ),
    (
        "public super class lib/Branch",
        "lib/Store",
        r#"public Method put:"(LITEM;)V" { return; }
         static Method "<clinit>":"()V" { ldc class ITEM; pop; return; }"#,
    ),
    ("public super class lib/Leaf", "lib/Hidden", ""),
    (
        "public abstract interface lib/Listener",
        "",
        r#"public abstract Method heard:"(LITEM;)V"; public static Method wake:"()V" { ldc class ITEM; pop; return; }"#,
    ),
];

const WAR: &str = r#"public super class web/Mine implements lib/Listener version 52:0 {
    public static Method start:"()V" { invokestatic InterfaceMethod lib/Listener.wake:"()V"; return; }
    public Method heard:"(LITEM;)V" { return; } }"#;

const USES: [&str; 9] = [
    r#"invokestatic lib/Store.first:"()[LITEM;"; pop;"#,
    r#"getstatic lib/Store.last:"LITEM;"; pop;"#,
    r#"invokestatic lib/Store.useHidden:"()V";"#,
    r#"invokestatic lib/Neighbour.visit:"()V";"#,
    r#"new lib/Branch; dup; invokespecial lib/Branch."<init>":"()V"; pop;"#,
    r#"new lib/Branch; dup; invokespecial lib/Branch."<init>":"()V"; aconst_null; invokevirtual lib/Store.put:"(LITEM;)V";"#,
    r#"new lib/Leaf; pop;"#,
    r#"invokestatic web/Mine.start:"()V";"#,
    r#"new ITEM; pop;"#,
];

/// Writes `site.war` and `common.jar` into a folder, and says what they hold.
fn write(sandbox: &Sandbox, folder: &str, random: &mut Rng) -> String {
    let item = if random.u8(..5) == 0 { "jakarta/servlet/Item" } else { "lib/Item" };
    let uses: Vec<_> = (0..random.usize(1..3)).map(|_| random.choice(USES).unwrap()).collect();
    let main = main_class("web/Main", &format!("ldc class ITEM; pop; {}", uses.join(" ")));
    let mut in_war = classes(&format!("{main}\n{WAR}").replace("ITEM", item));
    let mut in_container = vec![Entry::new("empty.txt", "")];
    let mut listing = format!("{uses:?}\n");
    for (head, superclass, members) in LIBRARY {
        let text = match superclass {
            "" => format!("{head} version 52:0 {{ {members} }}"),
            _ => format!("{head} extends SUPER version 52:0 {{ {CONSTRUCTOR} {members} }}")
                .replace("SUPER", superclass),
        };
        let class = classes(&text.replace("ITEM", item)).remove(0);
        let place = random.choice(["war", "container", "container", "container", "both", "both"]).unwrap();
        listing += &format!("{} is in {place}\n", class.name);
        // A container that lacks its own API is no use to a war.
        if place != "war" || class.name.starts_with("jakarta") {
            in_container.push(class.clone());
        }
        if place != "container" {
            in_war.push(class);
        }
    }
    in_war.iter_mut().for_each(|entry| entry.name.insert_str(0, "WEB-INF/classes/"));
    write_jar(sandbox, &format!("{folder}/site.war"), &in_war);
    write_jar(sandbox, &format!("{folder}/common.jar"), &in_container);
    listing
}

#[test]
fn link_names_what_a_jvm_throws_for_a_random_war_and_container() {
    for jdk in jdks() {
        let sandbox = Sandbox::new();
        sandbox.copy("tests/applications/Container.java", "Container.java");
        sandbox.jdk("javac", "--release 8 -nowarn Container.java").ok();
        let folders: Vec<_> = (0..case_count(100)).map(|seed| seed.to_string()).collect();
        let listings =
            (0..).zip(&folders).map(|(seed, folder)| write(&sandbox, folder, &mut Rng::with_seed(seed)));
        let listings: Vec<_> = listings.collect();
        let results = java(&sandbox, &jdk, &format!("-cp . Container {}", folders.join(" "))).ok().stdout;
        assert_eq!(results.lines().count(), folders.len());

        let mut tally = Tally::default();
        for ((folder, listing), result) in folders.iter().zip(listings).zip(results.lines()) {
            let link = sandbox.run(&format!(
                "link {folder}/site.war -cp {folder}/common.jar --from web.Main --message-format json --jdk {}",
                jdk.display()
            ));
            tally.add(throwables(result).first(), &link, || format!("seed {folder}\n{listing}{result}"));
        }
        tally.conclude(&jdk);
    }
}

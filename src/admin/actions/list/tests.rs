use proptest::prelude::*;

use super::*;

fn read(text: &str) -> Result<AddressList, BadList> {
    AddressList::read(text, |email| email.domain() != "other.test")
}

#[test]
fn lists_are_read_as_people_paste_them() {
    for text in [
        "ada@a.test\no'bob@b.test",
        "\u{FEFF}Ada@A.test\r\n\r\n\u{A0}o'bob@b.test\u{200B} \r\nada@a.test\r\n",
        "ada@a.test\ro'bob@b.test\r",
        "ada@a.test, o'bob@b.test,",
        "ada@a.test o'bob@b.test.",
        "ada@a.test\to'bob@b.test",
        "'ada@a.test'; 'o'bob@b.test'",
        "‘ada@a.test’; “o’bob@b.test”",
        "Name\tE-Mail\tClass\nLovelace, Ada\tada@a.test\t7a\n\t\t\nBob\to'bob@b.test\t7b",
        "sep=;\nClass 7a;;\n;;\nName;E-Mail-Adresse\nAda;ada@a.test\nName;E-Mail-Adresse\nBob;o'bob@b.test",
        "\"email\",\"note\"\n\"ada@a.test\",\"two\nlines\"\n\"o'bob@b.test\",\"says \"\"hi\"\"\"",
        "Ada,5\" tall,ada@a.test\nBob,6\" tall,o'bob@b.test",
        "Ada Lovelace <ada@a.test>; \"Last, First\" <o'bob@b.test>",
        "To: Lovelace, Ada <ada@a.test>, Last, First <o'bob@b.test>",
        "\"old@a.test\" <ada@a.test>, o'bob@b.test <o'bob@b.test>",
        "\"Ada <ada@a.test>; Bob <o'bob@b.test>\"",
        "mailto:ada@a.test?subject=Hi\n[o'bob@b.test](MAILTO:o'bob@b.test)",
        "ada@a.test<mailto:ada@a.test>\n=HYPERLINK(\"mailto:o'bob@b.test\";\"Bob\")",
        "1. ada@a.test\n- o'bob@b.test (Bob)",
        "Ada (ada@a.test), Bob (o'bob@b.test)",
        "Ada Lovelace ada@a.test\nBob   o'bob@b.test",
        "| Name | Email |\n|---|---|\n| Ada | ada@a.test |\n| Bob | o'bob@b.test |",
        "Ada,ada@a.test,www.a.test\nB\u{FFFD}b,o'bob@b.test,https://b.test",
    ] {
        let list = read(text).unwrap_or_else(|bad| panic!("{text:?}: {bad:?}"));
        let emails: Vec<_> = list.emails.iter().map(Email::as_str).collect();
        assert_eq!(emails, ["ada@a.test", "o'bob@b.test"], "{text:?}");
    }
}

#[test]
fn a_line_that_could_be_misread_is_named_by_its_number() {
    use LineFault::*;
    for (text, number, fault) in [
        ("ada.gmail.test\nbob@b.test", 1, NoAddress),
        ("ada mail.test\nbob@b.test", 1, NoAddress),
        ("Name,Email\nAda,\nBob,bob@b.test", 2, NoAddress),
        ("a@a.test,\"two\r\nlines\"\r\n\r\nBob", 4, NoAddress),
        ("ada@a,test", 1, Malformed),
        ("ada@a. test", 1, Malformed),
        ("ada @a.test", 1, Malformed),
        ("ada@@a.test", 1, Malformed),
        ("ada..l@a.test", 1, Malformed),
        ("-ada@a.test", 1, Malformed),
        ("ada@a.testbob@b.test", 1, Malformed),
        ("https://a.test/?to=ada@a.test", 1, Malformed),
        ("ada@a.test, bob.a.test", 1, Malformed),
        ("zoë@a.test", 1, NotAscii),
        ("\u{212A}im@a.test", 1, NotAscii),
        ("ada lovelace@a.test", 1, Space),
        ("Ada\tada.\u{A0}lovelace@a.test", 1, Space),
        ("Ada\tada@a.test\tparent@b.test", 1, Several),
        ("Email,Parent\nada@a.test,parent@b.test", 2, Several),
        ("Ada <ada@a.test>; Bob; Eve <eve@a.test>", 1, Several),
        ("ada@a.test (mother: eve@a.test)", 1, Several),
        ("ada@a.test\neve@other.test", 2, OtherDomain),
    ] {
        let Err(BadList::Lines(lines)) = read(text) else {
            panic!("{text:?} gives {:?}", read(text));
        };
        let named: Vec<_> = lines
            .iter()
            .map(|line| (line.number, &line.fault))
            .collect();
        assert_eq!(named, [(number, &fault)], "{text:?}");
    }
}

#[test]
fn repeats_do_not_count_towards_the_limit() {
    let of = |count| {
        (0..count)
            .map(|n| format!("u{n}@a.test\n"))
            .collect::<String>()
    };
    let list = read(&format!("Email\n{}", of(MOST_ADDRESSES).repeat(2))).unwrap();
    assert_eq!((list.repeats, list.heading), (MOST_ADDRESSES, Some(1)));
    let too_many = MOST_ADDRESSES + 1;
    assert_eq!(read(&of(too_many)).unwrap_err(), BadList::TooLong(too_many));
    assert_eq!(read("Email\n,,\n").unwrap_err(), BadList::Empty);
    assert_eq!(read("PK\x03\x04\0").unwrap_err(), BadList::NotText);
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn whatever_is_read_stands_in_the_text(text in "(a@b\\.c|[ab@.,;:\"<>'“ \t\n]){0,12}") {
        for email in read(&text).into_iter().flat_map(|list| list.emails) {
            prop_assert!(text.contains(email.as_str()) && email.can_get_mail());
        }
    }
}

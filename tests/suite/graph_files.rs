//! Graphs as NetworkX, igraph, nauty, pandas and spreadsheets save them.

use motzkin::Reader;

use crate::support::Desk;

/// A triangle with a tail of two edges, and the names of the triangle's vertices.
pub const SAMPLES: [(&str, &str, &str); 7] = [
    ("g.g6", ">>graph6<<DxC\n", "[0,1,2]"),
    ("g.s6", ":Da@i~\r\n", "[0,1,2]"),
    ("g.d6", "&DWOOO?\n", "[0,1,2]"),
    (
        "g.gml",
        "Creator \"igraph\"\nVersion 1\ngraph\n[ # five\n directed 0\n edge [ source 1 target 2 ]\n\
         node [ id 1 name \"Zo&#235;\" graphics [ id 9 x 1.5 ] ] node [ id 2 name \"a ] b\" ] node [ id 3 name \"c\" ]\n\
         node [ id 4 name \"d\" ] node [ id 5 name \"e\" ]\n edge [ source 1 target 3 weight 4 ]\n\
         edge [ target 2 source 3 ] edge [ source 3 target 4 ] edge [ source 4 target 5 ]\n]\n",
        "[\"Zoë\",\"a ] b\",\"c\"]",
    ),
    (
        "g.gml",
        "graph[node[id 7 label \"x\"]node[id 8 label \"x\"]node[id 9]node[id 1]node[id 2]edge[source 7 target 8]\
         edge[source 7 target 9]edge[source 8 target 9]edge[source 9 target 1]edge[source 1 target 2]]",
        "[7,8,9]",
    ),
    (
        "g.graphml",
        r#"<?xml version="1.0"?><!-- igraph --><graphml><key id="v" for="node" attr.name="name"/><graph>
        <node id="n0"><data key="v">R &amp; D</data></node><node id="n1"><data key="v"><![CDATA[<b>]]></data></node>
        <node id="n2"><data key="v">c</data></node><node id="n3"><data key="v">d</data></node><node id="n4"><data key="v">e</data></node>
        <edge source="n0" target="n1"><data key="v">z</data></edge><edge source="n0" target="n2"/><edge source="n1" target="n2"/>
        <edge source="n2" target="n3"/><edge source="n3" target="n4"/></graph></graphml>"#,
        "[\"R & D\",\"<b>\",\"c\"]",
    ),
    (
        "g.graphml",
        r#"<graphml><graph><edge source="a" target="b"/><node id="a"><data key="y"><y:node/></data></node>
        <node id="b"><graph><node id="c"/><node id="d"/><edge source="c" target="d"/></graph></node><node id="e"/>
        <edge source="a" target="c"/><edge source="c" target="b"/><edge source="d" target="e"/></graph></graphml>"#,
        "[\"a\",\"b\",\"c\"]",
    ),
];

/// Asserts the triangle with its tail, and gives the warnings.
#[track_caller]
fn assert_read(desk: &Desk, line: &str, text: &str, names: &str) -> String {
    desk.write(line.split(' ').next().unwrap(), text);
    assert_eq!(desk.json(&format!("clique {line}"))["clique"].to_string(), names, "{text}");
    assert_eq!(desk.json(&format!("clique {line} --complement"))["weight"], 2, "{text}");
    desk.run(&format!("clique {line}")).err
}

#[test]
fn graph6_gml_and_graphml_are_read_with_or_without_their_endings() {
    let desk = Desk::new();
    for (name, text, names) in SAMPLES {
        for name in [name, "graph"] {
            assert_eq!(assert_read(&desk, name, text, names), "");
            let graph = Reader::default().graph(desk.path(name)).unwrap();
            assert_eq!(Vec::from_iter(graph.edges()), [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)]);
        }
        desk.refuses("solve graph", &["motzkin clique"]);
    }
}

#[test]
fn a_faulty_graph_file_is_refused_with_its_cause_and_line() {
    let desk = Desk::new();
    let graphml =
        |body: &str| format!("<graphml>\n<graph><node id='a'/>\n{body}</graph></graphml>");
    for (name, text, words) in [
        ("g.g6", "DxC\nDxC\n".into(), ["line 2", "second graph"]),
        ("g.g6", "Dx\n".into(), ["line 1", "2 characters"]),
        ("g.g6", "Dx1\n".into(), ["line 1", "`1`"]),
        ("g.s6", ":~~~~~~~~\n".into(), ["line 1", "20000000"]),
        ("g.gml", "graph [\nnode [ id 1 ]\nnode [ id 1 ]\n]".into(), ["line 3", "second node"]),
        (
            "g.gml",
            "graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ]\n]".into(),
            ["line 3", "`2`"],
        ),
        ("g.gml", "graph [\nnode [ id 1 ]".into(), ["line 2", "incomplete"]),
        ("g.gml", "graph [ node [ id 1 ] ]\ngraph [ ]".into(), ["line 2", "second graph"]),
        ("g.gml", "graph [ ".to_owned() + &"a [ ".repeat(200_000), ["line 1", "incomplete"]),
        ("g.graphml", graphml("<edge source='a' target='b'/>"), ["line 3", "`b`"]),
        ("g.graphml", graphml("<edge source='a'/>"), ["line 3", "`target`"]),
        ("g.graphml", graphml("<hyperedge/>"), ["line 3", "hyperedges"]),
        ("g.graphml", graphml("</graph><graph>"), ["line 3", "second graph"]),
        ("g.graphml", graphml("").replace("</graph></graphml>", ""), ["line 3", "incomplete"]),
    ] {
        desk.write(name, text);
        desk.refuses(&format!("clique {name}"), &words);
    }
}

#[test]
fn the_header_and_the_index_of_an_edge_list_are_no_vertices() {
    let desk = Desk::new();
    let list =
        |header: &str, separator: &str, index: Option<usize>, names: [&str; 5], more: &str| {
            let line = |(k, (a, b)): (usize, (usize, usize))| {
                let label =
                    index.map_or(String::new(), |first| format!("{}{separator}", first + k));
                format!("{label}{}{separator}{}{more}\n", names[a], names[b])
            };
            header.to_owned()
                + &String::from_iter(
                    [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)].into_iter().enumerate().map(line),
                )
        };
    let (numbers, words) = (["5", "6", "7", "8", "9"], ["Ada", "Bo", "Cy", "V", "end"]);
    for (names, triangle) in [(numbers, "[5,6,7]"), (words, r#"["Ada","Bo","Cy"]"#)] {
        for (header, separator, index, more) in [
            (",u,v\n", ",", Some(0), ""),
            (",0,1\n", ",", Some(0), ""),
            (",a,b,weight\n", ",", Some(40), ",0.5"),
            (" a b\n", " ", Some(40), ""),
            (" 0 1\n", " ", Some(0), ""),
            ("Unnamed: 0;a;b\n", ";", Some(0), ""),
            ("\"\",\"from\",\"to\"\n", ",", Some(1), ""),
            ("\"from\" \"to\"\n", " ", Some(1), ""),
            ("source,target\n", ",", None, ""),
            ("who\twhom\tyears\n", "\t", None, "\t3"),
            ("person,friend\n", ",", None, ""),
            ("u v\n", " ", None, ""),
        ] {
            assert_read(&desk, "g.csv", &list(header, separator, index, names, more), triangle);
        }
        for header in ["", "edge,a,b\n"] {
            let text = list(header, ",", Some(0), names, "");
            assert_read(&desk, "g.csv --row-labels yes", &text, triangle);
            desk.refuses("clique g.csv", &["index", "--row-labels yes"]);
        }
    }
    let saved_twice = ",Unnamed: 0,a,b\n0,9,5,6\n1,8,6,7\n2,4,5,7\n3,3,7,8\n4,0,8,9\n";
    assert_eq!(assert_read(&desk, "g.csv", saved_twice, "[5,6,7]"), "");
    assert_read(&desk, "g.csv", &list("0,1\n", ",", None, words, ""), r#"["Ada","Bo","Cy"]"#);
    for (header, names, option, weights) in [
        ("person,friend\n", words, "--header no", [2, 3]),
        ("0,1\n", numbers, "--header yes", [3, 2]),
    ] {
        desk.write("g.csv", list(header, ",", None, names, ""));
        assert!(desk.run("clique g.csv").err.contains(option));
        let found = ["", option].map(|option| {
            desk.json(&format!("clique g.csv --complement {option}"))["weight"].clone()
        });
        assert_eq!(found, weights);
    }
}

#[test]
fn true_and_false_make_an_adjacency_matrix() {
    let desk = Desk::new();
    for (text, clique) in [
        ("FALSE,TRUE,TRUE\nTRUE,FALSE,TRUE\nTRUE,TRUE,FALSE\n", "[1,2,3]"),
        ("FALSCH;WAHR\nWAHR;FALSCH\n", "[1,2]"),
        (",a,b,c\na,False,False,False\nb,False,False,True\nc,False,True,False\n", r#"["b","c"]"#),
    ] {
        desk.write("g.csv", text);
        assert_eq!(desk.json("clique g.csv")["clique"].to_string(), clique);
    }
    desk.write("q.csv", ",False,True\nFalse,2,0\nTrue,0,2\n");
    assert_eq!(desk.json("solve q.csv")["labels"]["x"].to_string(), r#"["False","True"]"#);
}

#[test]
fn two_forms_of_a_name_are_one_vertex_and_two_cases_get_a_warning() {
    let desk = Desk::new();
    for (text, names) in [
        ("Zoë,b\nb,c\nc,Zoe\u{308}\nc,d\nd,e\n", r#"["Zoë","b","c"]"#),
        ("1,2.0\n2,3.0\n3,1.0\n3,4.0\n4,5\n", "[1,2,3]"),
    ] {
        assert!(assert_read(&desk, "g.csv", text, names).contains("taken as one vertex"));
    }
    for [first, second] in [["Ada", "ada"], ["Straße", "STRASSE"], ["ﬁn", "fin"], ["7", "007"]] {
        desk.write("g.csv", format!("{first},b\nb,c\nc,{second}\n"));
        assert_eq!(desk.json("clique g.csv")["weight"], 2);
        assert!(
            desk.run("clique g.csv").err.contains(&format!("`{first}` and `{second}` differ only"))
        );
    }
}

#[test]
fn a_cell_that_is_no_vertex_does_not_pass_in_silence() {
    let desk = Desk::new();
    for line in ["#N/A,3", "3,#NAME?"] {
        desk.write("g.csv", format!("source,target\n1,2\n2,3\n{line}\n3,4\n"));
        desk.refuses("clique g.csv", &["line 4", line]);
    }
    desk.write("g.csv", "source,target\n1,2\n2,3\n3,4\n4,NA\n");
    assert!(desk.run("clique g.csv").err.contains("`NA` is taken as a vertex"));
}

//! A picture as SVG. The `layout` crate places the boxes and routes the arrows; they are drawn here,
//! because code needs left-aligned text in a fixed-width font.

use layout::adt::dag::NodeHandle;
use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::{Point, Position};
use layout::core::style::{LineStyleKind, StyleAttr};
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;

use super::picture::Picture;

/// The layout's time is more than quadratic, and it recurses along paths.
const MOST_BOXES: usize = 300;
const MOST_ARROWS: usize = 600;
/// An arrow has a bend in each row that it crosses.
const MOST_BENDS: usize = 6000;
/// Up to this many bends, the layout also tries to avoid crossings.
const MOST_BENDS_TO_OPTIMISE: usize = 600;

/// In pixels, for a 13-pixel font.
const CHARACTER_WIDTH: usize = 8;
const LINE_HEIGHT: f64 = 16.0;
const PADDING: f64 = 8.0;
const BOX_GAP: Point = Point { x: 40.0, y: 36.0 };

const STYLE: &str = "text{font:13px monospace;white-space:pre;fill:#1f2328}\
    rect{fill:#f6f8fa;stroke:#57606a}path{fill:none;stroke:#57606a;stroke-width:1.3}\
    path.exception{stroke:#b22222;stroke-dasharray:5 3}text.exception{fill:#b22222}\
    .label{text-anchor:middle}rect.paper{fill:#fff;stroke:none}.bold{font-weight:bold}";

/// Fails, with the reason, for a graph that is too large.
pub(crate) fn svg(picture: &Picture) -> Result<String, String> {
    let too_large =
        |count, what, most| format!("the graph has {count} {what}; SVG is drawn for {most} at most");
    if picture.boxes.len() > MOST_BOXES {
        return Err(too_large(picture.boxes.len(), "blocks", MOST_BOXES));
    }
    if picture.arrows.len() > MOST_ARROWS {
        return Err(too_large(picture.arrows.len(), "edges", MOST_ARROWS));
    }
    let mut canvas = Canvas::new(picture);
    let title_width = width(&picture.title);
    if !picture.boxes.is_empty() {
        let bends = count_bends(picture);
        if bends > MOST_BENDS {
            return Err(too_large(bends, "bends in its edges", MOST_BENDS));
        }
        let (mut graph, nodes) = to_graph(picture);
        graph.do_it(false, bends > MOST_BENDS_TO_OPTIMISE, false, &mut canvas);
        for (node, lines) in nodes.into_iter().zip(&picture.boxes) {
            canvas.block(graph.pos(node).bbox(false), lines);
        }
    }

    let left = (canvas.low.x - PADDING).floor();
    let top = (canvas.low.y - 2.0 * LINE_HEIGHT).floor();
    let wide = ((canvas.high.x - left).max(title_width + PADDING) + PADDING).ceil();
    let high = (canvas.high.y - top + PADDING).ceil();
    let marker = |id, colour| {
        format!(
            "<marker id=\"{id}\" markerWidth=\"8\" markerHeight=\"6\" refX=\"8\" refY=\"3\" orient=\"auto\">\
             <polygon points=\"0 0,8 3,0 6\" fill=\"{colour}\"/></marker>"
        )
    };
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xml:space=\"preserve\" width=\"{wide}\" height=\"{high}\" \
         viewBox=\"{left} {top} {wide} {high}\">\n<style>{STYLE}</style>\n<defs>{}{}</defs>\n\
         <rect class=\"paper\" x=\"{left}\" y=\"{top}\" width=\"{wide}\" height=\"{high}\"/>\n{}{}{}</svg>\n",
        marker("flow", "#57606a"),
        marker("exception", "#b22222"),
        text(Point::new(left + PADDING, top + LINE_HEIGHT + 4.0), "bold", &picture.title),
        canvas.arrows,
        canvas.above,
    ))
}

fn to_graph(picture: &Picture) -> (VisualGraph, Vec<NodeHandle>) {
    let mut graph = VisualGraph::new(Orientation::TopToBottom);
    // Its self-check would walk the whole graph again for every edge.
    graph.dag.set_validate(false);
    let add_box = |lines: &Vec<String>| {
        let widest = lines.iter().map(|line| width(line)).fold(0.0, f64::max);
        let size = Point::new(widest + 2.0 * PADDING, lines.len() as f64 * LINE_HEIGHT + PADDING);
        // The element's own orientation is that of its fields, across the graph's.
        let mut element =
            Element::create(ShapeKind::new_box(""), StyleAttr::simple(), Orientation::LeftToRight, size);
        element.pos = Position::new(Point::zero(), size, Point::zero(), BOX_GAP);
        graph.add_node(element)
    };
    let nodes: Vec<_> = picture.boxes.iter().map(add_box).collect();
    // The edge that closes a cycle is the one that points up, so backward jumps come last.
    let (forward, backward): (Vec<_>, Vec<_>) =
        picture.arrows.iter().partition(|arrow| arrow.from < arrow.to);
    for arrow in forward.into_iter().chain(backward) {
        let mut line = Arrow::simple(&arrow.label);
        // The layout takes each character for a square of this size.
        line.look.font_size = CHARACTER_WIDTH;
        line.line_style = if arrow.is_exception { LineStyleKind::Dashed } else { LineStyleKind::Normal };
        graph.add_edge(line, nodes[arrow.from], nodes[arrow.to]);
    }
    (graph, nodes)
}

/// What the layout would add, found by its first steps alone.
fn count_bends(picture: &Picture) -> usize {
    let (mut graph, _) = to_graph(picture);
    graph.to_valid_dag();
    graph.split_text_edges();
    graph.dag.recompute_node_ranks();
    let mut rows = vec![0; graph.num_nodes()];
    for (row, nodes) in graph.dag.ranks().iter().enumerate() {
        nodes.iter().for_each(|node| rows[node.get_index()] = row);
    }
    let crossed =
        |from: NodeHandle, to: &NodeHandle| rows[to.get_index()].saturating_sub(rows[from.get_index()] + 1);
    graph.iter_nodes().map(|from| graph.succ(from).iter().map(|to| crossed(from, to)).sum::<usize>()).sum()
}

/// East Asian letters take two cells.
fn width(text: &str) -> f64 {
    let cells: usize = text.chars().map(|character| if character < '\u{2E80}' { 1 } else { 2 }).sum();
    (cells * CHARACTER_WIDTH) as f64
}

fn text(at: Point, class: &str, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let class = if class.is_empty() { String::new() } else { format!(" class=\"{class}\"") };
    format!("<text x=\"{:.0}\" y=\"{:.0}\"{class}>{content}</text>\n", at.x, at.y)
}

fn class_of(is_exception: bool) -> &'static str {
    if is_exception { "exception" } else { "flow" }
}

struct Canvas<'a> {
    picture: &'a Picture,
    arrows: String,
    /// Boxes and labels, which cover the arrows.
    above: String,
    /// The corners of all that is drawn.
    low: Point,
    high: Point,
}

impl<'a> Canvas<'a> {
    fn new(picture: &'a Picture) -> Self {
        Canvas {
            picture,
            arrows: String::new(),
            above: String::new(),
            low: Point::zero(),
            high: Point::zero(),
        }
    }

    fn include(&mut self, point: Point) {
        self.low = Point::new(self.low.x.min(point.x), self.low.y.min(point.y));
        self.high = Point::new(self.high.x.max(point.x), self.high.y.max(point.y));
    }

    fn rectangle(&mut self, (low, high): (Point, Point), attributes: &str) {
        self.include(low);
        self.include(high);
        let Point { x, y } = low;
        let size = high.sub(low);
        self.above += &format!(
            "<rect x=\"{x:.0}\" y=\"{y:.0}\" width=\"{:.0}\" height=\"{:.0}\" {attributes}/>\n",
            size.x, size.y
        );
    }

    fn block(&mut self, corners: (Point, Point), lines: &[String]) {
        // A page can lead from a box to its code.
        let pc = lines.first().map_or("", |label| label.trim_matches(['L', ':']));
        self.rectangle(corners, &format!("rx=\"3\" data-pc=\"{pc}\""));
        for (number, line) in lines.iter().enumerate() {
            let at = corners.0.add(Point::new(PADDING, (number + 1) as f64 * LINE_HEIGHT));
            self.above += &text(at, if number == 0 { "bold" } else { "" }, line);
        }
    }
}

impl RenderBackend for Canvas<'_> {
    /// Only the labels of arrows have text.
    fn draw_text(&mut self, centre: Point, label: &str, look: &StyleAttr) {
        if !label.is_empty() {
            let half = Point::new(width(label), LINE_HEIGHT).scale(0.5);
            // The label ends at its arrow. The layout may have moved it to a place with another font size.
            let reserved = (label.chars().count() * look.font_size) as f64;
            let centre = centre.add(Point::new(reserved / 2.0 - half.x, 0.0));
            let is_exception =
                self.picture.arrows.iter().any(|arrow| arrow.is_exception && arrow.label == label);
            self.rectangle((centre.sub(half), centre.add(half)), "class=\"paper\"");
            self.above +=
                &text(centre.add(Point::new(0.0, 4.0)), &format!("label {}", class_of(is_exception)), label);
        }
    }

    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        is_dashed: bool,
        (points_back, _): (bool, bool),
        _: &StyleAttr,
        _: Option<String>,
        _: &str,
    ) {
        // The path is a start and its control point, then pairs of a control point and a knot.
        let mut points = Vec::new();
        for (number, &(first, second)) in path.iter().enumerate() {
            points.extend([first, second]);
            if number > 0 && number + 1 < path.len() {
                points.push(second.scale(2.0).sub(first));
            }
        }
        if points_back {
            points.reverse();
        }
        let class = class_of(is_dashed);
        self.arrows += &format!("<path class=\"{class}\" marker-end=\"url(#{class})\" d=\"");
        for (number, point) in points.into_iter().enumerate() {
            self.include(point);
            let command = match number {
                0 => "M",
                1 => "C",
                _ => " ",
            };
            self.arrows += &format!("{command}{:.0},{:.0}", point.x, point.y);
        }
        self.arrows += "\"/>\n";
    }

    // Boxes are drawn by `block`, and there are no other shapes.
    fn draw_rect(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>, _: Option<ClipHandle>) {}

    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_circle(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}

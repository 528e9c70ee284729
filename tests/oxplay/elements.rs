//! Images, labels, opacity and transparency, by their pixels.

use crate::support::{picture::*, *};

const ODD: [u8; 3] = [214, 39, 89];

fn quarters(x: u32, y: u32) -> [u8; 3] {
    [[ODD, GREEN], [BLUE, [12, 12, 12]]][y as usize][x as usize]
}

#[test]
fn an_image_keeps_its_colours_and_its_shape_from_both_sides_in_any_light() {
    let folder = Folder::new();
    folder.write("a [1] é.png", png(64, 32, |x, y| opaque(quarters(x / 32, y / 16))));
    let image = showing("A", "a [1] é.png");
    let behind = image.clone().transformed("rotation", xyz(0.0, std::f64::consts::PI, 0.0));
    let [front, back] = folder.render([Oxf::new([image]).ambient(0.0), Oxf::new([behind])], FRONT);
    for (x, y, colour) in
        [(-0.25, 0.12, quarters(0, 0)), (0.25, 0.12, GREEN), (-0.25, -0.12, BLUE), (0.25, -0.12, quarters(1, 1))]
    {
        assert_colour(front.at(x, y), colour, 1);
        assert_colour(back.at(-x, y), colour, 1);
    }
    let patch = front.patch(|colour| colour != BLACK).unwrap();
    assert_eq!((patch.width(), patch.height()), (100, 50));
}

#[test]
fn a_jpeg_is_turned_as_its_exif_says() {
    let mut jpeg = std::io::Cursor::new(Vec::new());
    let sideways = image::RgbImage::from_fn(64, 32, |x, _| image::Rgb(if x < 32 { ODD } else { BLUE }));
    sideways.write_to(&mut jpeg, image::ImageFormat::Jpeg).unwrap();
    // Orientation 6: the stored left edge is the top.
    let exif = b"\xff\xe1\0\x22Exif\0\0MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    let bytes = [&jpeg.get_ref()[..2], exif, &jpeg.get_ref()[2..]].concat();
    let [picture] = Folder::new().write("photo.jpg", bytes).render([Oxf::new([showing("A", "photo.jpg")])], FRONT);
    assert_colour(picture.at(0.0, 0.9), ODD, 3);
    assert_colour(picture.at(0.0, -0.9), BLUE, 3);
    assert_eq!(picture.at(0.6, 0.0), BLACK);
}

#[test]
fn a_drawing_is_sharp_and_has_its_text_and_its_linked_image() {
    let folder = Folder::new();
    let linked = folder.write("linked.png", png(1, 1, |_, _| opaque(BLUE))).path("linked.png");
    let svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4 4"><rect width="2" height="2" fill="#d62759"/>
        <text x="2" y="4" font-size="2" font-family="Nowhere" fill="#0f0">H</text><image href="{}" x="2" width="2" height="2"/></svg>"##,
        linked.display()
    );
    let [picture] = folder.write("a.svg", svg).render([Oxf::new([showing("A", "a.svg").sized(2.0)])], FRONT);
    assert_colour(picture.at(-0.02, 0.02), ODD, 1);
    assert_eq!(picture.at(-0.02, -0.02), BLACK);
    assert_colour(picture.at(0.5, 0.5), BLUE, 1);
    assert!(picture.patch_of(GREEN).is_some_and(|letter| letter.height() > 55));
}

#[test]
fn huge_images_are_shown_even_beyond_what_the_gpu_holds() {
    let folder = Folder::new();
    let sizes = [(12_000, 3000), (20_000, 1000)];
    let scenes = sizes.map(|(width, height)| {
        let row: Vec<u8> = (0..width).map(|x| if x < width / 2 { 255 } else { 100 }).collect();
        let name = format!("{width}.png");
        image::GrayImage::from_raw(width, height, row.repeat(height as usize))
            .unwrap()
            .save(folder.path(&name))
            .unwrap();
        Oxf::new([showing("A", &name).sized(2.0)])
    });
    for picture in folder.render(scenes, FRONT) {
        assert_eq!([picture.at(-0.5, 0.0), picture.at(0.5, 0.0), picture.at(0.0, 0.5)], [WHITE, [100; 3], BLACK]);
    }
}

#[test]
fn a_fine_pattern_is_even_from_afar() {
    let stripes = png(1000, 1000, |x, _| opaque(if x % 2 == 0 { WHITE } else { BLACK }));
    let [picture] =
        Folder::new().write("a.png", stripes).render([Oxf::new([showing("A", "a.png").sized(0.77)])], FRONT);
    (70..130).for_each(|x| assert_colour(picture.pixel(x, 100), [188; 3], 3));
}

#[test]
fn what_cannot_be_loaded_shows_as_a_placeholder_beside_the_rest() {
    let folder = Folder::new();
    let noise = png(64, 64, |x, y| [(x * y * 37) as u8, (x * 91) as u8, (y * y) as u8, 255]);
    let elements = [
        showing("A", "lost.gltf").at(-0.5, 0.5, 0.0),
        showing("B", "cut.png").at(0.5, 0.5, 0.0).sized(0.5),
        card("C", "lime").at(0.0, -0.5, 0.0).sized(0.5),
    ];
    let ran = folder
        .write("cut.png", &noise[..noise.len() / 2])
        .write("s.oxf", Oxf::new(elements).text())
        .oxplay(&format!("render s.oxf -o a.png {FRONT}"))
        .ok();
    assert!(
        ran.err.lines().count() == 2
            && ran.err.contains("lost.gltf")
            && ran.err.contains("cut.png: it is damaged or cut off"),
        "{}",
        ran.err
    );
    let picture = folder.picture("a.png");
    assert_colour(picture.at(0.5, 0.5), [240, 110, 150], 20);
    assert!(picture.at(-0.5, 0.5) != BLACK && picture.at(0.0, -0.5) == GREEN);
}

#[test]
fn see_through_images_stack_by_depth_whatever_their_order_and_size() {
    let folder = Folder::new();
    folder.write("red.png", png(8, 8, |_, _| [255, 0, 0, 128])).write("blue.png", png(8, 8, |_, _| [0, 0, 255, 128]));
    let (near, far) = (showing("Near", "red.png").at(0.0, 0.0, 0.01), showing("Far", "blue.png"));
    // Seen at a slant, the middle of the large pane is nearer than the sticker on it.
    let pane = far.clone().sized(8.0).at(3.0, 0.0, 0.0);
    let slanted = |children: [&Value; 2]| {
        Oxf::new([element("Group", "G").transformed("rotation", xyz(0.0, -0.5, 0.0)).with("children", json!(children))])
    };
    let level = showing("Near", "red.png").sized(0.5).at(0.1, 0.1, 0.0);
    let scenes = [
        Oxf::new([near.clone(), far.clone()]),
        Oxf::new([far.clone(), near.clone()]),
        slanted([&near, &pane]),
        slanted([&pane, &near]),
        Oxf::new([far, level]),
    ];
    for picture in folder.render(scenes, FRONT) {
        assert_colour(picture.at(0.0, 0.0), [188, 0, 137], 2);
    }
}

#[test]
fn opacity_multiplies_down_the_tree_and_stays_with_its_element() {
    let folder = Folder::new();
    folder.write("white.gltf", Gltf::square(WHITE).text());
    let model = |name: &str, x: f64, y: f64| showing(name, "white.gltf").sized(0.5).at(x, y, 0.0);
    let group = element("Group", "G").with("opacity", 0.5).with(
        "children",
        vec![model("C", -0.5, -0.5).with("opacity", 0.5), card("D", "white").sized(0.5).at(0.5, -0.5, 0.0)],
    );
    let fading = Oxf::new([model("A", 0.0, 0.0)]).on("load", "A", [act("disableVisibility", "").with("time", 4)]);
    let [shared, fading] = folder.render(
        [Oxf::new([model("A", -0.5, 0.5).with("opacity", 0.25), model("B", 0.5, 0.5), group]), fading],
        &format!("{FRONT} --time 1"),
    );
    let found = [
        shared.light(-0.5, 0.5),
        shared.light(0.5, 0.5),
        shared.light(-0.5, -0.5),
        shared.light(0.5, -0.5),
        fading.light(0.0, 0.0),
    ];
    assert_near(&json!(found), &[0.25, 1.0, 0.25, 0.5, 0.75], 0.01);
}

/// Draws labels as wide as the view: white letters on blue, unless the parameters say otherwise.
fn labels<const N: usize>(params: [Value; N]) -> [Picture; N] {
    let on_blue = |params: Value| {
        if params["backgroundColor"].is_null() { params.with("backgroundColor", "blue") } else { params }
    };
    Folder::new().render(
        params.map(|params| Oxf::new([label("A", on_blue(params)).sized(2.0)])),
        &FRONT.replace("200x200", "400x400"),
    )
}

fn ink(picture: &Picture) -> Patch {
    picture.patch_of(WHITE).unwrap()
}

fn whole(picture: &Picture) -> Patch {
    picture.patch(|colour| colour != BLACK).unwrap()
}

#[test]
fn a_label_has_its_colours_and_sharp_edges() {
    let [coloured, clear] = labels([
        json!({ "text": "III", "foregroundColor": "#D62759", "backgroundColor": "rgb(20, 140, 16)" }),
        json!({ "text": "III", "backgroundColor": "#0000" }),
    ]);
    assert_colour(coloured.at(0.0, 0.0), ODD, 1);
    assert_colour(coloured.at(-0.9, 0.0), [20, 140, 16], 1);
    assert_eq!([clear.at(0.0, 0.0), clear.at(-0.9, 0.0)], [WHITE, BLACK]);
    let blurred = (0..400).filter(|&x| (30..225).contains(&clear.pixel(x, 200)[0])).count();
    assert!(blurred <= 9, "six edges take {blurred} pixels");
}

#[test]
fn every_parameter_of_a_labels_layout_shows() {
    let two_lines = || json!({ "text": "mmmmmm ii", "wrap": 6 });
    let [left, centre, right, one_line, square, round, tight] = labels([
        two_lines(),
        two_lines().with("alignment", "center"),
        two_lines().with("alignment", "right"),
        two_lines().with("wrap", 0),
        two_lines().with("squared", true),
        two_lines().with("radius", 30),
        two_lines().with("padding", 0),
    ]);
    let second_line = |picture: &Picture| {
        ink(&Picture(image::imageops::crop_imm(&picture.0, 0, 205, 400, 195).to_image())).middle()[0]
    };
    assert!(second_line(&left) < 70 && second_line(&centre).abs_diff(200) < 4 && second_line(&right) > 330);
    assert!(whole(&one_line).height() * 3 < whole(&left).height() * 2 && whole(&left).height() < 300);
    assert_eq!((whole(&square).width(), whole(&square).height()), (400, 400));
    let corner = |picture: &Picture| picture.pixel(5, whole(picture).top + 5);
    assert_eq!([corner(&left), corner(&round)], [BLUE, BLACK]);
    assert!(ink(&tight).left < 10 && ink(&left).left > 30);
}

#[test]
fn a_label_takes_its_family_and_variant() {
    let text = |key: &str, value: &str| json!({ "text": "llll" }).with(key, value);
    let [plain, bold, italic, small_caps, mono] = labels([
        text("fontVariant", "normal"),
        text("fontVariant", "bold"),
        text("fontVariant", "italic"),
        text("fontVariant", "small-caps"),
        text("fontFamily", "Liberation Mono"),
    ]);
    assert!(ink(&bold).count * 10 > ink(&plain).count * 12);
    let lean = |picture: &Picture| {
        [ink(picture).top + 3, ink(picture).bottom - 3]
            .map(|y| (0..400).find(|&x| picture.pixel(x, y) == WHITE).unwrap())
    };
    assert!(lean(&plain)[0] == lean(&plain)[1] && lean(&italic)[0] > lean(&italic)[1] + 15);
    assert!(
        ink(&small_caps).height() * 3 < ink(&plain).height() * 2
            && whole(&mono).height() * 3 < whole(&plain).height() * 2
    );
}

#[test]
fn other_scripts_and_emoji_come_from_the_systems_fonts() {
    let [one, three, emoji, accent, bare, hebrew, joined, symbol] = labels(
        ["一", "三", "🍏", "É", "E", "ום", "ســــــس", "⌘"].map(|text| json!({ "text": text, "squared": true })),
    );
    // The characters for one and three are that many level strokes, which no box for a missing glyph is.
    let strokes = |picture: &Picture| {
        (0..400)
            .map(|y| picture.pixel(200, y) == WHITE)
            .collect::<Vec<_>>()
            .split(|inked| !inked)
            .filter(|run| !run.is_empty())
            .count()
    };
    assert_eq!([strokes(&one), strokes(&three)], [1, 3]);
    assert!(emoji.patch(|[red, green, blue]| green > 150 && green > red && blue < 120).unwrap().count > 5000);
    assert!(ink(&accent).top + 15 < ink(&bare).top && ink(&symbol).count > 500);
    // The first letter is a thin stroke and the second a box: the first must be on the right.
    let columns =
        |picture: &Picture| (0..400).map(|x| (0..400).any(|y| picture.pixel(x, y) == WHITE)).collect::<Vec<_>>();
    let widths = |picture: &Picture| {
        columns(picture).split(|inked| !inked).map(<[bool]>::len).filter(|&width| width > 0).collect::<Vec<_>>()
    };
    assert!(matches!(widths(&hebrew)[..], [left, right] if left > right * 2), "{:?}", widths(&hebrew));
    assert_eq!(widths(&joined).len(), 1);
}

#[test]
fn a_missing_font_or_character_is_named() {
    let info =
        Folder::new().info(&Oxf::new([label("A", json!({ "text": "a\u{10FFFD}", "fontFamily": "No Such Font" }))]));
    assert_eq!([&info["diagnostics"][0]["code"], &info["diagnostics"][1]["code"]], ["missing-glyph", "missing-font"]);
}

use std::{fs, path::Path};

use super::{svg_links::Omission, *};
use crate::{
    scene::Code,
    source::{Fetcher, Location, Source},
    testing::{assert_color, ffmpeg},
};

fn pixel(bytes: &[u8], upright: bool, [u, v]: [f32; 2]) -> [u8; 4] {
    let image = decode(bytes, upright).unwrap().into_rgba8();
    image[((u * image.width() as f32) as u32, (v * image.height() as f32) as u32)].0
}

#[test]
fn an_image_without_alpha_keeps_its_pixels() {
    for [width, height] in [[1, 1], [1, 9], [7, 1], [13, 5]] {
        let image = RgbImage::from_fn(width, height, |x, y| image::Rgb([x as u8, y as u8, (x * y + 9) as u8]));
        let image = DynamicImage::from(image);
        assert_eq!(to_rgba8(image.clone()), image.into_rgba8());
    }
}

#[test]
fn a_colour_profile_applies_to_an_image_but_not_to_a_models_texture() {
    let bytes = fs::read("tests/fixtures/media/p3.jpg").unwrap();
    let as_stored = decode(&bytes, false).unwrap().into_rgb8();
    let is_green = |color: &image::Rgb<u8>| color.0.iter().zip([84, 167, 75]).all(|(a, b)| a.abs_diff(b) <= 1);
    let (x, y, _) = as_stored.enumerate_pixels().find(|(_, _, color)| is_green(color)).unwrap();

    assert_color(&decode(&bytes, true).unwrap().into_rgb8()[(x, y)].0, &[40, 170, 60], 5);
    assert_eq!(plain_media_type(&bytes, true), None);
    assert_eq!(plain_media_type(&bytes, false), Some("image/jpeg"));
}

/// An AVIF of 34x18 pixels, red on the left and blue on the right.
fn avif(options: &str) -> Vec<u8> {
    let source = "-f lavfi -i color=0xc83232:size=16x18,format=rgb24,pad=34:18:color=0x2846b4";
    ffmpeg(&format!("{source} -frames:v 1 -c:v libaom-av1 -cpu-used 8 -crf 4 {options}"), "a.avif")
}

#[test]
fn avif_is_decoded_in_every_pixel_format() {
    for options in [
        "-pix_fmt yuv420p",
        "-pix_fmt yuv422p10le -vf scale=out_color_matrix=bt709 -colorspace bt709",
        "-pix_fmt yuv444p12le -vf scale=out_range=full -color_range pc",
        "-pix_fmt gbrp -colorspace rgb",
    ] {
        let bytes = avif(options);
        assert_eq!(aspect(&bytes).unwrap(), 18.0 / 34.0);
        assert_color(&pixel(&bytes, true, [0.1, 0.5]), &[200, 50, 50, 255], 5);
        assert_color(&pixel(&bytes, true, [0.99, 0.99]), &[40, 70, 180, 255], 5);
    }
    assert_color(&pixel(&avif("-pix_fmt gray"), true, [0.1, 0.5]), &[95, 95, 95, 255], 4);
}

#[test]
fn avif_has_alpha() {
    let source = "-f lavfi -i color=red:size=16x16,format=rgba,pad=32:16:color=black@0";
    let streams = "-filter_complex split[a][b];[a]format=yuv444p[rgb];[b]alphaextract[alpha] -map [rgb] -map [alpha]";
    let bytes = ffmpeg(&format!("{source} {streams} -frames:v 1 -c:v libaom-av1 -cpu-used 8 -crf 4"), "a.avif");
    assert_color(&pixel(&bytes, true, [0.1, 0.5]), &[255, 0, 0, 255], 4);
    assert!(pixel(&bytes, true, [0.9, 0.5])[3] < 3);
}

#[test]
fn avif_is_turned_upright() {
    // FFmpeg writes no rotation, so one takes the place of the `pixi` property.
    let mut bytes = avif("-pix_fmt gray");
    let name_at = bytes.windows(4).position(|name| name == b"pixi").unwrap();
    bytes[name_at..name_at + 5].copy_from_slice(b"irot\x01");

    assert_eq!(aspect(&bytes).unwrap(), 34.0 / 18.0);
    assert_eq!(pixel(&bytes, true, [0.5, 0.9]), pixel(&bytes, false, [0.1, 0.5]));
    assert_ne!(pixel(&bytes, true, [0.5, 0.1]), pixel(&bytes, false, [0.1, 0.5]));
}

#[test]
fn a_damaged_avif_is_an_error_and_never_ends_the_process() {
    let whole = ffmpeg("-f lavfi -i testsrc=size=32x32 -frames:v 1 -c:v libaom-av1 -cpu-used 8 -crf 50", "a.avif");
    let bitstream_at = whole.windows(4).position(|name| name == b"mdat").unwrap() + 4;
    let mut errors = 0;
    for offset in (bitstream_at..whole.len()).take(120) {
        let mut damaged = whole.clone();
        damaged[offset] ^= 0x55;
        if pixel_count(&damaged).is_some_and(|count| count < 1 << 16) {
            errors += usize::from(decode(&damaged, true).is_err());
        }
        assert!(decode(&whole[..offset], true).is_err());
    }
    assert!(errors > 0);
}

fn embed_links(path: &Path) -> (Source, Vec<Omission>) {
    let fetcher = Fetcher::default();
    let mut source = fetcher.open(Location::File(path.into())).unwrap();
    let omissions = svg_links::embed(&mut source, &fetcher);
    (source, omissions)
}

fn drawing(content: &str) -> String {
    format!(r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 64 1">{content}</svg>"#)
}

#[test]
fn an_svg_shows_the_image_that_it_links_to() {
    let (source, omissions) = embed_links(Path::new("tests/fixtures/media/linked.svg"));
    assert!(omissions.is_empty());
    let linked = fs::read("tests/fixtures/media/ref.png").unwrap();
    let drawn = pixel(&source.bytes, true, [0.4, 0.4]);
    assert_color(&drawn, &pixel(&linked, true, [0.4, 0.4]), 2);
    assert_ne!(drawn, [255; 4]);
}

#[test]
fn a_link_that_cannot_be_followed_is_named_and_embeds_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.svg");
    fs::write(folder.path().join("notes.txt"), "private").unwrap();
    fs::write(&path, drawing(r#"<image href="gone.png"/><image href="notes.txt"/>"#)).unwrap();

    let (source, omissions) = embed_links(&path);
    assert_eq!(Vec::from_iter(omissions.iter().map(|omission| omission.code)), [Code::MissingAsset, Code::BadAsset]);
    assert!(omissions[0].message.contains("gone.png") && omissions[1].message.contains("plain text"));
    assert_eq!(source.bytes, fs::read(&path).unwrap());

    fs::write(&path, drawing(r#"<image href="a.svg"/>"#)).unwrap();
    assert!(embed_links(&path).1[0].message.contains("not followed"));
}

#[test]
fn a_remote_svg_reads_no_local_file() {
    let local = url::Url::from_file_path(fs::canonicalize("tests/fixtures/media/ref.png").unwrap()).unwrap();
    let bytes = Bytes::from(drawing(&format!(r#"<image href="{local}"/>"#)));
    let location = Location::from_user(Path::new("https://oxplay.invalid/a.svg"));
    let mut source = Source { name: "a.svg".into(), location, bytes: bytes.clone() };

    let mut fetcher = Fetcher::default();
    fetcher.options.offline = true;
    let omissions = svg_links::embed(&mut source, &fetcher);
    assert!(omissions[0].message.contains("may read local files"));
    assert_eq!(source.bytes, bytes);
}

#[test]
fn html_in_an_svg_is_named_unless_there_is_a_fallback() {
    let (_, omissions) = embed_links(Path::new("tests/fixtures/media/foreign.svg"));
    assert!(omissions[0].message.contains("HTML") && omissions[0].message.contains("Hello"));

    let text = drawing("<switch><foreignObject>Hello</foreignObject><text>Hello</text></switch>");
    let mut source = Source { name: "a.svg".into(), location: Location::File("a.svg".into()), bytes: text.into() };
    assert!(svg_links::embed(&mut source, &Fetcher::default()).is_empty());
}

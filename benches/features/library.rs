//! Calls of the library, and the same of flate2 at its fastest level.

use std::fs::{self, File};
use std::hint::black_box;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::time::Instant;

use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use lzw::{DecodeOptions, Options};

const PACKET: usize = 1400;
const PIECE: usize = 100;

/// Makes the call on the files of the current folder, and writes the time that it took to `seconds`.
pub fn call(name: &str, is_ours: bool) {
    let (suffix, tree) = if is_ours {
        ("lzw", "lzw")
    } else {
        ("gz", "gzip")
    };
    let packed = format!("x.{suffix}");
    let inputs = match name {
        "compress" | "write" => vec![fs::read("x").unwrap()],
        "decompress" | "packets" => vec![fs::read(&packed).unwrap()],
        "compress-each" => files_under("plain"),
        "decompress-each" => files_under(tree),
        _ => vec![Vec::new()],
    };

    let start = Instant::now();
    for input in &inputs {
        let result = if is_ours {
            ours(name, input, &packed)
        } else {
            theirs(name, input, &packed)
        };
        black_box(result.unwrap());
    }
    fs::write("seconds", start.elapsed().as_secs_f64().to_string()).unwrap();
}

/// Returns a count that depends on all the work.
fn ours(name: &str, input: &[u8], packed: &str) -> io::Result<usize> {
    let options = DecodeOptions::new();
    Ok(match name {
        "compress" | "compress-each" => lzw::compress(input, &Options::new())?.len(),
        "decompress" | "decompress-each" => lzw::decompress(input, &options)?.len(),
        "write" => {
            let mut encoder = lzw::Encoder::new(Vec::new(), &Options::new())?;
            write_in_pieces(&mut encoder, input, PIECE)?;
            encoder.finish()?.len()
        }
        "lines" => count_lines(lzw::Decoder::new(File::open(packed)?, &options)?),
        "packets" => {
            let mut decoder = lzw::FedDecoder::new(&options)?;
            let mut content = Vec::new();
            for packet in input.chunks(PACKET) {
                decoder.feed(packet)?;
                match decoder.read_to_end(&mut content) {
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                    result => drop(result?),
                }
            }
            content.len()
        }
        "seek" => {
            let mut decoder = lzw::SeekableDecoder::new(File::open(packed)?, &options)?;
            for place in places()? {
                decoder.seek(SeekFrom::Start(place))?;
                decoder.read_exact(&mut [0; PIECE])?;
            }
            0
        }
        _ => panic!("there is no call {name}"),
    })
}

fn theirs(name: &str, input: &[u8], packed: &str) -> io::Result<usize> {
    let encoder = || GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let in_pieces = |len: usize| -> io::Result<usize> {
        let mut encoder = encoder();
        write_in_pieces(&mut encoder, input, len)?;
        Ok(encoder.finish()?.len())
    };
    Ok(match name {
        "compress" | "compress-each" => in_pieces(input.len())?,
        "decompress" | "decompress-each" => GzDecoder::new(input).read_to_end(&mut Vec::new())?,
        "write" => in_pieces(PIECE)?,
        "lines" => count_lines(BufReader::new(GzDecoder::new(File::open(packed)?))),
        "packets" => {
            let mut decoder = flate2::write::GzDecoder::new(Vec::new());
            write_in_pieces(&mut decoder, input, PACKET)?;
            decoder.finish()?.len()
        }
        "seek" => {
            let decoder = GzDecoder::new(File::open(packed)?);
            let end = places()?.last().unwrap_or(0) + PIECE as u64;
            io::copy(&mut decoder.take(end), &mut io::sink())? as usize
        }
        _ => panic!("there is no call {name}"),
    })
}

fn write_in_pieces(writer: &mut impl Write, data: &[u8], len: usize) -> io::Result<()> {
    data.chunks(len)
        .try_for_each(|piece| writer.write_all(piece))
}

fn count_lines(reader: impl BufRead) -> usize {
    reader.split(b'\n').map(Result::unwrap).count()
}

fn places() -> io::Result<impl Iterator<Item = u64>> {
    let len = fs::metadata("x")?.len();
    Ok((0..10).map(move |tenth| tenth * len / 10))
}

fn files_under(tree: &str) -> Vec<Vec<u8>> {
    let entries =
        |folder: std::path::PathBuf| fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
    let files = entries(tree.into()).flat_map(entries);
    files.map(|path| fs::read(path).unwrap()).collect()
}

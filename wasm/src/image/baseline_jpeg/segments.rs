//! The segments before the scan (T.81, annex B).

use super::Block;
use super::entropy::{Table, ZIGZAG};

pub struct Header<'a> {
    pub height: usize,
    pub width: usize,
    /// One or three. Only the first may have several blocks in a unit.
    pub components: Vec<Component>,
    /// In units. 0 for none.
    pub restart_interval: usize,
    pub exif: Option<&'a [u8]>,
    /// From the compressed data to the end of the file.
    pub scan: &'a [u8],
}

pub struct Component {
    /// How many blocks of it a unit (MCU) has, down and across.
    pub blocks: (usize, usize),
    pub steps: Block,
    pub dc: Box<Table>,
    pub ac: Box<Table>,
}

/// How many codes each length has, and their symbols.
type Codes<'a> = (&'a [u8], &'a [u8]);

/// What the segments have defined so far.
#[derive(Default)]
struct Defined<'a> {
    frame: Option<&'a [u8]>,
    steps: [Option<Block>; 4],
    /// For DC and for AC.
    codes: [[Option<Codes<'a>>; 2]; 2],
    restart_interval: usize,
    exif: Option<&'a [u8]>,
}

fn number(bytes: &[u8]) -> Option<usize> {
    Some(u16::from_be_bytes(bytes.try_into().ok()?).into())
}

pub fn read(file: &[u8]) -> Option<Header<'_>> {
    let mut rest = file.strip_prefix(b"\xff\xd8")?;
    let mut defined = Defined::default();
    loop {
        // Junk and fill bytes may come before a marker.
        let is_marker = |pair: &[u8]| matches!(pair, [0xff, 1..=0xfe]);
        rest = &rest[rest.windows(2).position(is_marker)?..];
        let head = rest.split_off(..4)?;
        let (marker, length) = (head[1], &head[2..]);
        let mut data = rest.split_off(..number(length)?.checked_sub(2)?)?;
        match marker {
            0xc0 if defined.frame.is_none() => defined.frame = Some(data),
            0xc4 => {
                while let Some(&id) = data.split_off_first() {
                    let counts = data.split_off(..16)?;
                    let symbols = data.split_off(..counts.iter().map(|&n| n as usize).sum())?;
                    let class = defined.codes.get_mut(id as usize >> 4)?;
                    *class.get_mut(id as usize & 15)? = Some((counts, symbols));
                }
            }
            0xda => return defined.header(data, rest),
            0xdb => {
                while let Some(&id) = data.split_off_first() {
                    let steps = defined.steps.get_mut(id as usize)?.insert([0; 64]);
                    for (&step, &place) in data.split_off(..64)?.iter().zip(&ZIGZAG) {
                        steps[place as usize] = (step > 0).then_some(step)?.into();
                    }
                }
            }
            0xdd => defined.restart_interval = number(data)?,
            0xe1 => defined.exif = data.strip_prefix(b"Exif\0\0").or(defined.exif),
            // Adobe's segment can say that the components are not YCbCr.
            0xee if data.starts_with(b"Adobe") && data.get(11) != Some(&1) => return None,
            0xe0..=0xef | 0xfe => {}
            _ => return None,
        }
    }
}

impl<'a> Defined<'a> {
    fn header(self, scan_header: &[u8], scan: &'a [u8]) -> Option<Header<'a>> {
        let (&[8, ref size @ .., count @ (1 | 3)], in_frame) =
            self.frame?.split_first_chunk::<6>()?
        else {
            return None;
        };
        let (height, width) = (number(&size[..2])?, number(&size[2..])?);
        let in_scan = scan_header.strip_prefix(&[count])?;
        let in_scan = in_scan.strip_suffix(&[0, 63, 0])?;
        let count = count as usize;
        if height * width == 0 || in_frame.len() != 3 * count || in_scan.len() != 2 * count {
            return None;
        }
        let table = |class: usize, id: u8| {
            let (counts, symbols) = (*self.codes[class].get(id as usize)?)?;
            Table::new(counts, symbols, class == 1)
        };
        let component = |i: usize| {
            let (&[id, sampling, steps], &[scan_id, tables]) =
                (&in_frame.as_chunks().0[i], &in_scan.as_chunks().0[i]);
            // Other component ids can mean another colour space.
            if id != scan_id || in_frame[0] > 1 || id != in_frame[0] + i as u8 {
                return None;
            }
            // libjpeg does not interpolate the chroma of an image of at most four columns.
            let may_subsample = i == 0 && count == 3 && width > 4;
            Some(Component {
                blocks: match sampling {
                    0x11 => (1, 1),
                    0x21 if may_subsample => (1, 2),
                    0x22 if may_subsample => (2, 2),
                    _ => return None,
                },
                steps: (*self.steps.get(steps as usize)?)?,
                dc: table(0, tables >> 4)?,
                ac: table(1, tables & 15)?,
            })
        };
        Some(Header {
            height,
            width,
            components: (0..count).map(component).collect::<Option<_>>()?,
            restart_interval: self.restart_interval,
            exif: self.exif,
            scan,
        })
    }
}

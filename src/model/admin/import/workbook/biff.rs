//! The records that an .xls file is made of, and the numbers and strings in them.
//!
//! A record is its kind and its length, in two bytes each, and then its data. What does not fit goes
//! on in CONTINUE records. Microsoft describes the format in [MS-XLS].

use encoding_rs::Encoding;

use super::fault::Fault;

const CONTINUE: u16 = 0x003c;

#[derive(Clone, Copy)]
pub enum Strings {
    /// Excel 97 and later.
    Unicode,
    /// Excel 5 and 95, and some libraries that sites export with.
    CodePage(&'static Encoding),
}

pub struct Record<'a> {
    pub kind: u16,
    /// What has not been read yet.
    data: &'a [u8],
    /// The stream after this record.
    pub rest: &'a [u8],
}

impl<'a> Record<'a> {
    pub fn first_of(stream: &'a [u8]) -> Result<Self, Fault> {
        let (&[a, b, c, d], rest) = stream.split_first_chunk().ok_or(Fault::Damaged)?;
        let length = usize::from(u16::from_le_bytes([c, d]));
        let (data, rest) = rest.split_at_checked(length).ok_or(Fault::Damaged)?;
        Ok(Self { kind: u16::from_le_bytes([a, b]), data, rest })
    }

    pub fn next(&self) -> Result<Self, Fault> {
        Self::first_of(self.rest)
    }

    /// Does not count CONTINUE records.
    pub fn bytes_left(&self) -> usize {
        self.data.len()
    }

    pub fn has_more(&self) -> bool {
        !self.data.is_empty() || self.next().is_ok_and(|next| next.kind == CONTINUE)
    }

    pub fn bytes<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let mut bytes = [0; N];
        for byte in &mut bytes {
            *byte = self.u8()?;
        }
        Ok(bytes)
    }

    pub fn u8(&mut self) -> Result<u8, Fault> {
        Ok(self.up_to(1)?[0])
    }

    pub fn u16(&mut self) -> Result<u16, Fault> {
        self.bytes().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Result<u32, Fault> {
        self.bytes().map(u32::from_le_bytes)
    }

    /// Reads a number in the short form called RK: 30 bits of an integer or a float, and two flags.
    pub fn short_number(&mut self) -> Result<f64, Fault> {
        let bits = self.u32()?;
        let (is_hundredths, is_integer) = (bits & 1 != 0, bits & 2 != 0);
        let number = match is_integer {
            true => f64::from(bits.cast_signed() >> 2),
            false => f64::from_bits(u64::from(bits & !3) << 32),
        };
        Ok(if is_hundredths { number / 100.0 } else { number })
    }

    /// Reads a string whose length takes two bytes.
    pub fn string(&mut self, strings: Strings) -> Result<String, Fault> {
        let length = self.u16()?;
        self.characters(length.into(), strings)
    }

    /// Reads a string whose length takes one byte.
    pub fn short_string(&mut self, strings: Strings) -> Result<String, Fault> {
        let length = self.u8()?;
        self.characters(length.into(), strings)
    }

    fn characters(&mut self, length: usize, strings: Strings) -> Result<String, Fault> {
        match strings {
            Strings::CodePage(encoding) => {
                let bytes = (0..length).map(|_| self.u8()).collect::<Result<Vec<_>, _>>()?;
                Ok(encoding.decode_without_bom_handling(&bytes).0.into_owned())
            }
            // Some programs end the record without the flags.
            Strings::Unicode if length == 0 && !self.has_more() => Ok(String::new()),
            Strings::Unicode => self.unicode(length),
        }
    }

    fn unicode(&mut self, length: usize) -> Result<String, Fault> {
        const WIDE: u8 = 1;
        const PHONETIC: u8 = 4;
        const RICH: u8 = 8;
        let mut flags = self.u8()?;
        let font_runs = if flags & RICH != 0 { self.u16()? } else { 0 };
        let phonetic_bytes = if flags & PHONETIC != 0 { self.u32()? } else { 0 };

        let mut units = Vec::new();
        while units.len() < length {
            if self.data.is_empty() {
                // Each CONTINUE record says anew how wide its characters are.
                flags = self.u8()?;
                continue;
            }
            units.push(if flags & WIDE != 0 { self.u16()? } else { self.u8()?.into() });
        }
        self.skip(4 * usize::from(font_runs))?;
        self.skip(phonetic_bytes as usize)?;
        Ok(String::from_utf16_lossy(&units))
    }

    fn skip(&mut self, mut count: usize) -> Result<(), Fault> {
        while count > 0 {
            count -= self.up_to(count)?.len();
        }
        Ok(())
    }

    /// Returns at least one byte, from the next CONTINUE record if this one is used up.
    fn up_to(&mut self, count: usize) -> Result<&'a [u8], Fault> {
        while self.data.is_empty() {
            let next = self.next()?;
            if next.kind != CONTINUE {
                return Err(Fault::Damaged);
            }
            (self.data, self.rest) = (next.data, next.rest);
        }
        let (taken, left) = self.data.split_at(count.min(self.data.len()));
        self.data = left;
        Ok(taken)
    }
}

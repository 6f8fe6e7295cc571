//! Follows the quoting of CSV text without parsing it, so that a file can be cut between rows.
//! It must agree with `src/formats/csv/parser.ts`: a quote opens a cell only as the cell's first byte.

use memchr::memchr;

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    CellStart = 0,
    Bare = 1,
    Quoted = 2,
    /// After a quote that either closes the cell or is the first of a doubled pair.
    AfterQuote = 3,
}

impl State {
    pub fn from_number(number: u32) -> Self {
        [Self::CellStart, Self::Bare, Self::Quoted, Self::AfterQuote][number as usize]
    }
}

/// Returns the state after `text`, and the offset just past the first line break outside quotes.
pub fn scan_csv(text: &[u8], delimiter: u8, newline: u8, start: State) -> (State, Option<usize>) {
    let (mut state, mut at, mut first_row) = (start, 0, None);
    loop {
        let quote = memchr(b'"', &text[at..]).map(|found| at + found);
        let stretch = &text[at..quote.unwrap_or(text.len())];
        if let (true, Some(&last)) = (state != State::Quoted, stretch.last()) {
            first_row = first_row.or_else(|| memchr(newline, stretch).map(|found| at + found + 1));
            let separates = last == delimiter || last == newline;
            state = if separates {
                State::CellStart
            } else {
                State::Bare
            };
        }
        let Some(quote) = quote else {
            return (state, first_row);
        };
        state = match state {
            State::CellStart | State::AfterQuote => State::Quoted,
            State::Quoted => State::AfterQuote,
            State::Bare => State::Bare,
        };
        at = quote + 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_data::noise_of;

    fn byte_by_byte(text: &[u8], mut state: State) -> (State, Option<usize>) {
        let mut first_row = None;
        for (at, &byte) in text.iter().enumerate() {
            if byte == b'\n' && state != State::Quoted {
                first_row.get_or_insert(at + 1);
            }
            state = match (state, byte) {
                (State::Quoted, b'"') => State::AfterQuote,
                (State::Quoted, _) | (State::CellStart | State::AfterQuote, b'"') => State::Quoted,
                (_, b';' | b'\n') => State::CellStart,
                _ => State::Bare,
            };
        }
        (state, first_row)
    }

    #[test]
    fn a_line_break_ends_a_row_only_outside_quotes() {
        let row_end = |text: &str| scan_csv(text.as_bytes(), b',', b'\n', State::CellStart).1;
        assert_eq!(row_end("a,b\nc\n"), Some(4));
        assert_eq!(row_end("a,\"b\n\"\"\n\"\nc"), Some(10));
        assert_eq!(row_end("5\" disk\nc"), Some(8));
        assert_eq!(row_end("\"open\n"), None);
    }

    #[test]
    fn equals_a_state_machine_from_every_state() {
        for seed in 0..2000 {
            let text = noise_of(b"aa,;\"\"\n", seed % 40, seed as u64);
            for start in (0..4).map(State::from_number) {
                let found = scan_csv(&text, b';', b'\n', start);
                assert!(
                    found == byte_by_byte(&text, start),
                    "{}",
                    text.escape_ascii()
                );
            }
        }
    }
}

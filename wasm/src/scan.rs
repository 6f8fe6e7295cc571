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

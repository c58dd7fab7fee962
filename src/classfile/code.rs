//! The Code attribute (JVMS 4.7.3), read in place.

use super::{Attributes, Instructions, Malformed, Pool, Reader, Version};

/// A row of the exception table. `T` is a code offset and `C` a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handler<T = u16, C = u16> {
    pub start_pc: T,
    pub end_pc: T,
    pub handler_pc: T,
    pub catch_type: C,
}

#[derive(Clone, Debug)]
pub struct Code<'a> {
    /// Whether `max_stack`, `max_locals` and `code_length` have half their usual size.
    pub short_header: bool,
    pub max_stack: u16,
    pub max_locals: u16,
    pub code: &'a [u8],
    /// The file offset of `code`.
    pub code_offset: usize,
    pub handlers: Vec<Handler>,
    pub attributes: Attributes<'a>,
    /// What follows the last attribute.
    pub trailing: &'a [u8],
}

impl<'a> Code<'a> {
    /// The most bytes of code in a method.
    pub const MAX_LENGTH: u32 = 65535;

    /// The first version without the short header.
    pub const LONG_HEADER_SINCE: Version = Version::new(45, 3);

    pub fn read(mut body: Reader<'a>, version: Version, pool: &Pool) -> Result<Self, Malformed> {
        let short_header = Code::has_short_header(body.rest(), version);
        let start = body;
        let mut header = || {
            if short_header {
                Some((body.u1()?.into(), body.u1()?.into(), body.u2()?.into()))
            } else {
                Some((body.u2()?, body.u2()?, body.u4()?))
            }
        };
        let (max_stack, max_locals, length) = header().ok_or_else(|| Malformed::cut_off(&start, "Code"))?;
        let code_offset = body.offset();
        let remaining = body.rest().len();
        let code = (body.take(length as usize))
            .ok_or_else(|| Malformed::overrun(code_offset, "Code, code", length, remaining))?;
        let handlers = (body.rows().ok_or_else(|| Malformed::cut_off(&body, "Code, exception table"))?)
            .map(|[start_pc, end_pc, handler_pc, catch_type]| Handler {
                start_pc,
                end_pc,
                handler_pc,
                catch_type,
            })
            .collect();
        let attributes = Attributes::read(&mut body, pool).map_err(|problem| problem.inside("Code"))?;
        let trailing = body.rest();
        Ok(Code { short_header, max_stack, max_locals, code, code_offset, handlers, attributes, trailing })
    }

    /// Versions before 45.3 have the short header, but tools also write the usual one under such a
    /// version. It is taken for the usual one if the code length that it would give fits.
    pub fn has_short_header(body: &[u8], version: Version) -> bool {
        const SIZE_WITHOUT_CODE: usize = 12;
        let length = body.get(4..).and_then(|rest| Reader::new(rest, 0).u4());
        let fits =
            |length: u32| length > 0 && length as usize <= body.len().saturating_sub(SIZE_WITHOUT_CODE);
        version < Code::LONG_HEADER_SINCE && !length.is_some_and(fits)
    }

    pub fn instructions(&self) -> Instructions<'a> {
        Instructions::new(self.code)
    }
}

//! Icons, as SVG paths on a square of [`SIDE_PX`]. Most edges lie on whole pixels, for screens of one
//! bit. Where two outlines overlap there is a hole.

use super::class::Class;

pub(super) const SIDE_PX: f32 = 12.0;

/// The dot of a town, and of any point that has no icon of its own.
const DOT: &str = "M6 3.5A2.5 2.5 0 0 0 6 8.5A2.5 2.5 0 0 0 6 3.5Z";
pub(super) const DOT_SIDE_PX: f32 = 6.0;

pub(super) fn side_px(class: Class) -> f32 {
    if path(class) == DOT { DOT_SIDE_PX } else { SIDE_PX }
}

pub(super) fn path(class: Class) -> &'static str {
    match class {
        Class::Airport => "M5 1L6 0L7 1V4L12 7V8L7 7V10L9 11V12L6 11L3 12V11L5 10V7L0 8V7L5 4Z",
        Class::Station => {
            "M3 0H9L10 1V9L9 10L11 12H9L7.5 10H4.5L3 12H1L3 10L2 9V1ZM3 2H9V5H3ZM3 7H5V8H3ZM7 7H9V8H7Z"
        }
        Class::Peak => "M6 2L11 10H1Z",
        Class::Hospital => "M1 0H11L12 1V11L11 12H1L0 11V1ZM3 2V10H5V7H7V10H9V2H7V5H5V2Z",
        Class::Camping => "M6 0L11.3 10H12V11H0V10H0.7ZM6 5L3.8 10H8.2Z",
        Class::Shelter => "M6 1L12 6V7H10V11H8V7H4V11H2V7H0V6Z",
        Class::DrinkingWater => {
            "M6 0C7 3 10 5 10 8A4 4 0 0 1 2 8C2 5 5 3 6 0ZM4 8L6 10V11L3.4 9.6L3 8Z"
        }
        Class::Toilets => "M2 0H4V2H2ZM1 3H5V8H4V12H2V8H1ZM8 0H10V2H8ZM8 3H10L12 9H10V12H8V9H6Z",
        Class::Fuel => "M2 1H8V5H10V9H11V4L9 2L10 1.5L12 3.5V10H9V6H8V11H9V12H0V11H1V2ZM3 3H6V6H3Z",
        Class::Pharmacy => "M4 1H8V4H11V8H8V11H4V8H1V4H4Z",
        Class::Groceries => {
            "M0 1H3L3.5 3H12L10.5 8H4.5V9H10V10H3.3L2 2H0ZM4 10H6V12H4ZM8 10H10V12H8Z"
        }
        Class::Bicycle => {
            "M2.7 5.6A2.7 2.7 0 0 0 2.7 11A2.7 2.7 0 0 0 2.7 5.6ZM2.7 6.7A1.6 1.6 0 0 0 2.7 9.9\
             A1.6 1.6 0 0 0 2.7 6.7ZM9.3 5.6A2.7 2.7 0 0 0 9.3 11A2.7 2.7 0 0 0 9.3 5.6ZM9.3 6.7\
             A1.6 1.6 0 0 0 9.3 9.9A1.6 1.6 0 0 0 9.3 6.7ZM2 2H5V3H4V4H8V2H7V1H9V5.6H8V5H4V5.6H3V3H2Z"
        }
        Class::Viewpoint => {
            "M5 9H7V11H5ZM5.5 8L4.3 1H7.7L6.5 8ZM4.4 8.8L0 6L2.2 3ZM7.6 8.8L9.8 3L12 6Z"
        }
        Class::Sight => "M6 0L12 3V4H0V3ZM1 5H3V10H1ZM5 5H7V10H5ZM9 5H11V10H9ZM0 11H12V12H0Z",
        Class::Worship => "M6 0L8 4V6L11 8V12H7V9H5V12H1V8L4 6V4Z",
        Class::Information => "M5 1H7V3H5ZM4 4H7V10H8V11H4V10H5V5H4Z",
        Class::Food => "M1 0H2V3H3V0H4V3H5V0H6V4L4.5 6V12H2.5V6L1 4ZM8 3Q8 0 11 0V12H9V7H8Z",
        Class::Cafe => "M1 3H12V7H9V8L8 9H2L1 8ZM9 4V6H11V4ZM0 10H10V11H0Z",
        Class::Lodging => "M0 2H1V7H12V11H11V9H1V11H0ZM2 4H4V6H2ZM5 4H11L12 5V6H5Z",
        Class::BusStop => {
            "M3 2H9L10 3V10H9V11H7V10H5V11H3V10H2V3ZM3 4H9V7H3ZM3 8H4V9H3ZM8 8H9V9H8Z"
        }
        Class::CarPark => "M3 1H7A3 3 0 0 1 7 7H5V11H3ZM5 3V5H7A1 1 0 0 0 7 3Z",
        _ => DOT,
    }
}

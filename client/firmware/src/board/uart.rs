//! The board's first UART, an Arm CMSDK one.

const BASE: *mut u32 = 0x4000_4000 as *mut u32;

#[derive(Clone, Copy)]
enum Register {
    Data = 0,
    State = 1,
    Control = 2,
    Divisor = 4,
}

/// In the state, that its buffer is full. In the control, that it is on.
const TRANSMITTER: u32 = 1;
const RECEIVER: u32 = 2;

/// The least that the UART allows.
const DIVISOR: u32 = 16;

/// QEMU joins it to a TCP port, as a modem in its transparent mode would.
pub struct Uart(());

impl Uart {
    pub fn start() -> Self {
        let mut uart = Self(());
        uart.set(Register::Divisor, DIVISOR);
        uart.set(Register::Control, TRANSMITTER | RECEIVER);
        uart
    }

    pub fn send(&mut self, text: &str) {
        for byte in text.bytes() {
            while self.get(Register::State) & TRANSMITTER != 0 {}
            self.set(Register::Data, byte.into());
        }
    }

    pub fn receive(&mut self) -> Option<u8> {
        (self.get(Register::State) & RECEIVER != 0).then(|| self.get(Register::Data) as u8)
    }

    fn get(&mut self, register: Register) -> u32 {
        // SAFETY: the board has this register, and no Rust value lives there.
        unsafe { BASE.wrapping_add(register as usize).read_volatile() }
    }

    fn set(&mut self, register: Register, value: u32) {
        // SAFETY: as above.
        unsafe { BASE.wrapping_add(register as usize).write_volatile(value) }
    }
}

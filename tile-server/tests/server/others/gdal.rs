//! GDAL as a client.

use std::fs;
use std::process::Command;

use pocketmap_server::Server;

use super::{HELSINKI_PX, run, square};
use crate::support::{decode, demo};

#[test]
#[ignore = "needs gdal_translate"]
fn gdal_reads_the_sources_pixels_from_both_grids() {
    let server = Server::start(demo(), None).unwrap();
    let folder = tempfile::tempdir().unwrap();
    for (side_px, level) in [(256, 16), (64, 18)] {
        let (address, edge) = (server.address(), 20_037_508.342_789_244);
        let service = format!(
            r#"<GDAL_WMS>
              <Service name="TMS">
                <ServerUrl>http://{address}/{side_px}/${{z}}/${{x}}/${{y}}.png</ServerUrl>
              </Service>
              <DataWindow>
                <UpperLeftX>-{edge}</UpperLeftX><UpperLeftY>{edge}</UpperLeftY>
                <LowerRightX>{edge}</LowerRightX><LowerRightY>-{edge}</LowerRightY>
                <TileLevel>{level}</TileLevel><YOrigin>top</YOrigin>
                <TileCountX>1</TileCountX><TileCountY>1</TileCountY>
              </DataWindow>
              <Projection>EPSG:3857</Projection><BandsCount>3</BandsCount>
              <BlockSizeX>{side_px}</BlockSizeX><BlockSizeY>{side_px}</BlockSizeY>
            </GDAL_WMS>"#
        );
        let picture = folder.path().join(format!("{side_px}.png"));
        let window = [HELSINKI_PX.0, HELSINKI_PX.1, 300, 300].map(|number| number.to_string());
        let mut command = Command::new("gdal_translate");
        command.env("no_proxy", "127.0.0.1").args(["-q", "-of", "PNG", "-srcwin"]).args(window);
        run(command.arg(service).arg(&picture));
        let expected = square(&*demo(), 16, HELSINKI_PX, 300);
        assert!(decode(&fs::read(picture).unwrap(), 300) == expected, "the {side_px} px grid");
    }
}

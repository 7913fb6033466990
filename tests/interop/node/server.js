// An ink room's PLC. Usage: node server.js PORT FOLDER PADDING
// PADDING namespaces come before the plant's, to move its index. Each line of input sets a variable: NAME JSON.
const path = require("node:path");
const readline = require("node:readline");
const { OPCUAServer, OPCUACertificateManager, StatusCodes } = require("node-opcua");

const [port, folder, padding] = process.argv.slice(2);

async function main() {
  const server = new OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: Number(port),
    serverInfo: { applicationUri: "urn:test:node" },
    serverCertificateManager: new OPCUACertificateManager({ rootFolder: path.join(folder, "clients") }),
    userCertificateManager: new OPCUACertificateManager({ rootFolder: path.join(folder, "users") }),
    userManager: { isValidUser: (name, password) => name === "logger" && password === "s3cret ünï" },
    serverCapabilities: { operationLimits: { maxNodesPerRead: 3, maxMonitoredItemsPerCall: 2 } },
  });
  await server.initialize();

  const space = server.engine.addressSpace;
  for (let n = 0; n < Number(padding); n++) space.registerNamespace(`urn:test:padding:${n}`);
  const plant = space.registerNamespace("urn:plant:inkroom");
  const room = plant.addFolder(space.rootFolder.objects, { browseName: "Room", nodeId: "s=Room" });
  const setters = {};
  function add(name, dataType, value, status = StatusCodes.Good, organizedBy = room) {
    const variable = plant.addVariable({ organizedBy, browseName: name, nodeId: `s=${name}`, dataType });
    variable.setValueFromSource({ dataType, value }, status, new Date("2026-01-01T00:00:00Z"));
    setters[name] = (next) => variable.setValueFromSource({ dataType, value: next });
  }
  add("Total", "Double", 20292.8);
  add("Chamber", "Float", 1512.5);
  add("Count", "UInt32", 4000000000);
  add("Bypass", "Boolean", false);
  add("Broken", "Double", 7, StatusCodes.BadSensorFailure);
  add("Doubtful", "Double", 7, StatusCodes.UncertainLastUsableValue);
  add("Job", "String", "7");
  const many = plant.addFolder(space.rootFolder.objects, { browseName: "Many", nodeId: "s=Many" });
  for (let n = 0; n < 300; n++) add(`Tag${n}`, "Int32", n, StatusCodes.Good, many);

  await server.start();
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, value] = line.split(" ");
    setters[name](JSON.parse(value));
  }
  process.exit();
}

main();

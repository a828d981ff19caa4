// Load a cyber layer into ns-3, send a packet from each site to each control center, and print
// how long it took. Put this file in ns-3's scratch folder, and change it as you like:
//
//     ./ns3 run "run_layer --layer=layer.inet"

#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/network-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/topology-read-module.h"

#include <fstream>
#include <iomanip>
#include <iostream>

using namespace ns3;

struct Site
{
    std::string bus;
    bool center;
    Ptr<Node> node;
};

static std::vector<Site> sites;
static const uint16_t PORT = 20000;
static const double GAP_MS = 1; // between two sites' packets, so that they do not queue

static void
Send(Ptr<Socket> socket, uint32_t site, Ipv4Address center)
{
    auto packet = Create<Packet>(reinterpret_cast<uint8_t*>(&site), sizeof site);
    socket->SendTo(packet, 0, InetSocketAddress(center, PORT));
}

static void
Receive(uint32_t center, Ptr<Socket> socket)
{
    uint32_t site;
    socket->Recv()->CopyData(reinterpret_cast<uint8_t*>(&site), sizeof site);
    double delay = Simulator::Now().GetNanoSeconds() / 1e6 - GAP_MS * site;
    std::cout << sites[site].bus << '\t' << sites[center].bus << '\t' << delay << '\n';
}

int
main(int argc, char* argv[])
{
    std::string file = "layer.inet";
    std::string rate = "1Gbps";
    CommandLine options;
    options.AddValue("layer", "The layer, as ensemble writes it", file);
    options.AddValue("rate", "The data rate of every link", rate);
    options.Parse(argc, argv);

    // The Inet reader skips the lines of the nodes: number, x, y, center, bus.
    std::ifstream text(file);
    size_t count = 0;
    double skipped;
    text >> count >> skipped;
    NS_ABORT_MSG_UNLESS(text, "cannot read " << file);
    sites.resize(count);
    for (auto& site : sites)
    {
        std::getline(text >> skipped >> skipped >> skipped >> site.center >> std::ws, site.bus);
    }

    auto reader = CreateObject<InetTopologyReader>();
    reader->SetFileName(file);
    Config::SetDefault("ns3::Ipv4L3Protocol::DefaultTtl", UintegerValue(255));
    InternetStackHelper().Install(reader->Read());

    // It keeps a link's weight as text. Here that is the delay in ms, and routes follow it.
    double longest = 1e-9;
    for (auto link = reader->LinksBegin(); link != reader->LinksEnd(); link++)
    {
        longest = std::max(longest, std::stod(link->GetAttribute("Weight")));
    }
    PointToPointHelper fibre;
    fibre.SetDeviceAttribute("DataRate", StringValue(rate));
    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.252");
    for (auto link = reader->LinksBegin(); link != reader->LinksEnd(); link++)
    {
        double delay = std::stod(link->GetAttribute("Weight"));
        auto one = sites.at(std::stoul(link->GetFromNodeName())).node = link->GetFromNode();
        auto other = sites.at(std::stoul(link->GetToNodeName())).node = link->GetToNode();
        fibre.SetChannelAttribute("Delay", TimeValue(NanoSeconds(std::llround(1e6 * delay))));
        auto ends = addresses.Assign(fibre.Install(one, other));
        ends.SetMetric(0, 1 + std::lround(65000 * delay / longest));
        ends.SetMetric(1, 1 + std::lround(65000 * delay / longest));
        addresses.NewNetwork();
    }
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();

    for (uint32_t center = 0; center < count; center++)
    {
        if (!sites[center].center || !sites[center].node)
        {
            continue;
        }
        auto inbox = Socket::CreateSocket(sites[center].node, UdpSocketFactory::GetTypeId());
        inbox->Bind(InetSocketAddress(Ipv4Address::GetAny(), PORT));
        inbox->SetRecvCallback(MakeBoundCallback(&Receive, center));
        auto address = sites[center].node->GetObject<Ipv4>()->GetAddress(1, 0).GetLocal();
        for (uint32_t site = 0; site < count; site++)
        {
            if (!sites[site].center && sites[site].node)
            {
                auto socket = Socket::CreateSocket(sites[site].node, UdpSocketFactory::GetTypeId());
                Simulator::Schedule(MicroSeconds(1000 * GAP_MS * site), &Send, socket, site, address);
            }
        }
    }
    std::cout << "site\tcenter\tdelay_ms\n" << std::fixed << std::setprecision(6);
    Simulator::Run();
    Simulator::Destroy();
}

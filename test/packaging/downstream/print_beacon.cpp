#include <iostream>

#include <platoon_cacc/msg/beacon.hpp>

int main()
{
  platoon_cacc::msg::Beacon beacon;
  beacon.sequence = 7;
  std::cout << platoon_cacc::msg::to_yaml(beacon);
}

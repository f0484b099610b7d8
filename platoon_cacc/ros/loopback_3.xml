<?xml version="1.0" encoding="UTF-8"?>
<!-- loopback.xml for Fast DDS 3, which renamed one element. Each version refuses the other file. -->
<dds xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <profiles>
    <transport_descriptors>
      <transport_descriptor>
        <transport_id>loopback</transport_id>
        <type>UDPv4</type>
        <maxInitialPeersRange>32</maxInitialPeersRange>
        <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
        <receiveBufferSize>4194304</receiveBufferSize>
      </transport_descriptor>
    </transport_descriptors>
    <participant profile_name="platoon_cacc" is_default_profile="true">
      <rtps>
        <useBuiltinTransports>false</useBuiltinTransports>
        <userTransports><transport_id>loopback</transport_id></userTransports>
        <builtin>
          <!-- A unicast locator of its own stops it from listening to multicast. -->
          <metatrafficUnicastLocatorList>
            <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
          </metatrafficUnicastLocatorList>
          <initialPeersList>
            <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
          </initialPeersList>
        </builtin>
      </rtps>
    </participant>
    <!-- A datagram that a full socket dropped is sent again after a heartbeat: by default 3 s. -->
    <data_writer profile_name="platoon_cacc" is_default_profile="true">
      <!-- With a full history every message would ask for an acknowledgement of its own. -->
      <qos><disable_heartbeat_piggyback>true</disable_heartbeat_piggyback></qos>
      <times>
        <heartbeat_period><sec>0</sec><nanosec>500000000</nanosec></heartbeat_period>
      </times>
    </data_writer>
  </profiles>
</dds>

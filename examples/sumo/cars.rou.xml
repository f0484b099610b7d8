<routes>
  <!-- CC is the model with an engine: a first-order lag between the command and the wheels. -->
  <vType id="car" carFollowModel="CC" lanesCount="1" tauEngine="0.2" length="4.5" minGap="0"
         accel="3" decel="6" emergencyDecel="6" maxSpeed="50" sigma="0" speedFactor="1" speedDev="0"/>
  <route id="along" edges="road"/>
</routes>

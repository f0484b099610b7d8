<net version="1.16">
  <location netOffset="0,0" convBoundary="0,0,500000,0" origBoundary="0,0,500000,0" projParameter="!"/>
  <edge id="road" from="start" to="end">
    <lane id="road_0" index="0" speed="50" length="500000" shape="0,0 500000,0"/>
  </edge>
  <junction id="start" type="dead_end" x="0" y="0" incLanes="" intLanes="" shape="0,0"/>
  <junction id="end" type="dead_end" x="500000" y="0" incLanes="road_0" intLanes="" shape="500000,0"/>
</net>

<!--
  NavigateToPose through mod_planner and mod_executor: a new plan every second, and Nav2's usual recoveries.

  For a launch file of your own. bringup.launch.py redirects the tree that you already use, and takes this one only
  where Nav2's is not found. The long server_timeout is for Python servers, which can miss the default 20 ms.
-->
<root BTCPP_format="4" main_tree_to_execute="ToPoseAmongMovableObstacles">
  <BehaviorTree ID="ToPoseAmongMovableObstacles">
    <RecoveryNode name="UntilRecoveriesRunOut" number_of_retries="6">
      <PipelineSequence name="PlanWhileFollowing">
        <ControllerSelector topic_name="controller_selector" default_controller="FollowPath"
                            selected_controller="{controller}"/>
        <RateController hz="1.0">
          <RecoveryNode name="Plan" number_of_retries="1">
            <ComputePathToPose server_name="mod_planner/compute_path_to_pose" server_timeout="5000"
                               goal="{goal}" path="{path}" error_code_id="{compute_path_error_code}"/>
            <Sequence name="ForgetWhatThePlannerSaw">
              <WouldAPlannerRecoveryHelp error_code="{compute_path_error_code}"/>
              <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap" server_timeout="5000"/>
            </Sequence>
          </RecoveryNode>
        </RateController>
        <RecoveryNode name="Follow" number_of_retries="1">
          <FollowPath server_name="mod_executor/follow_path" server_timeout="5000"
                      path="{path}" controller_id="{controller}" error_code_id="{follow_path_error_code}"/>
          <Sequence name="ForgetWhatTheControllerSaw">
            <WouldAControllerRecoveryHelp error_code="{follow_path_error_code}"/>
            <ClearEntireCostmap service_name="local_costmap/clear_entirely_local_costmap" server_timeout="5000"/>
          </Sequence>
        </RecoveryNode>
      </PipelineSequence>
      <Sequence name="Recover">
        <Fallback name="IsItWorthTrying">
          <WouldAPlannerRecoveryHelp error_code="{compute_path_error_code}"/>
          <WouldAControllerRecoveryHelp error_code="{follow_path_error_code}"/>
        </Fallback>
        <ReactiveFallback name="UnlessTheGoalChanges">
          <GoalUpdated/>
          <RoundRobin name="OneRecoveryEachTime">
            <Sequence name="ClearBothCostmaps">
              <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap" server_timeout="5000"/>
              <ClearEntireCostmap service_name="local_costmap/clear_entirely_local_costmap" server_timeout="5000"/>
            </Sequence>
            <Spin spin_dist="1.57" error_code_id="{spin_error_code}"/>
            <Wait wait_duration="5.0"/>
            <BackUp backup_dist="0.3" backup_speed="0.15" error_code_id="{backup_error_code}"/>
          </RoundRobin>
        </ReactiveFallback>
      </Sequence>
    </RecoveryNode>
  </BehaviorTree>
</root>
